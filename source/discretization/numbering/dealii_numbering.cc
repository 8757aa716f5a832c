#include <fixfem/base/communicator.h>
#include <fixfem/base/threads.h>
#include <fixfem/discretization/numbering/dealii_numbering.h>

#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_tools.h>

#include <numeric>

namespace fixfem
{
namespace
{
using dealii::Utilities::MPI::Partitioner;

template <int dim>
std::unique_ptr<dealii::FiniteElement<dim>> make_element(const Shape shape,
                                                         const unsigned int degree)
{
  if (shape == Shape::triangle)
    return std::make_unique<dealii::FE_SimplexP<dim>>(degree);
  return std::make_unique<dealii::FE_Q<dim>>(degree);
}

template <int dim>
typename dealii::DoFHandler<dim>::active_cell_iterator
with_dofs(const typename Mesh<dim>::Cell &cell, const dealii::DoFHandler<dim> &handler)
{
  return {&handler.get_triangulation(), cell->level(), cell->index(), &handler};
}

/// Renumbers this rank's unknowns as the cells meet them. deal.II's order depends on how the mesh
/// came about, and the multigrid on that order, so a resumed run would give other digits.
template <int dim>
void follow_cells(dealii::DoFHandler<dim> &handler,
                  const std::vector<typename Mesh<dim>::Cell> &cells)
{
  using Index = dealii::types::global_dof_index;
  const dealii::IndexSet &owned = handler.locally_owned_dofs();
  const Index first = owned.is_empty() ? 0 : owned.nth_index_in_set(0);
  std::vector<Index> numbers(owned.n_elements(), dealii::numbers::invalid_dof_index),
    on_cell(handler.get_fe().n_dofs_per_cell());
  Index next = first;
  for (const auto &cell : cells)
    if (cell->is_locally_owned())
    {
      with_dofs(cell, handler)->get_dof_indices(on_cell);
      for (const Index dof : on_cell)
        if (dof - first < numbers.size() &&
            numbers[dof - first] == dealii::numbers::invalid_dof_index)
          numbers[dof - first] = next++;
    }
  handler.renumber_dofs(numbers);
}

/// Ties one corner of some faces to the cells across them, if it is no vertex of those.
void constrain_corner(const FlatMesh::Faces &faces, const unsigned int corner,
                      const Position &place, const DofMap &dofs,
                      dealii::AffineConstraints<double> &constraints)
{
  std::vector<std::pair<unsigned int, double>> masters;
  for (unsigned int i = 0; i < dofs.per_cell; ++i)
  {
    double weight = 1;
    for (unsigned int k = 0; k < 3; ++k)
      weight *= ((i >> k) & 1U) != 0 ? place[k] : 1 - place[k];
    if (weight > 0)
      masters.emplace_back(i, weight);
  }
  for (std::size_t f = 0; f < faces.cells.size() && masters.size() > 1; ++f)
    if (const DofIndex dof = dofs.on(faces.cells[f])[corner]; !constraints.is_constrained(dof))
    {
      constraints.add_line(dof);
      for (const auto &[i, weight] : masters)
        constraints.add_entry(dof, dofs.on(faces.others[f])[i], weight);
    }
}
} // namespace

void store_constraints(dealii::AffineConstraints<double> &constraints, DofMap &dofs)
{
  constraints.close();
  for (const auto &line : constraints.get_lines())
  {
    dofs.hanging.rows.push_back(dofs.partitioner->global_to_local(line.index));
    for (const auto &[master, weight] : line.entries)
    {
      dofs.hanging.masters.push_back(dofs.partitioner->global_to_local(master));
      dofs.hanging.weights.push_back(weight);
    }
    dofs.hanging.starts.push_back(dofs.hanging.masters.size());
  }
}

template <int dim>
DofMap DealiiNumbering<dim>::distribute(dealii::DoFHandler<dim> &handler, const Shape shape,
                                        const unsigned int degree, const Cells &cells,
                                        const bool distributed)
{
  // Making an element takes longer than numbering a small mesh.
  if (handler.get_fe_collection().size() > 0 && handler.get_fe().degree == degree)
    handler.distribute_dofs(handler.get_fe_collection());
  else
    handler.distribute_dofs(*make_element<dim>(shape, degree));
  DofMap dofs;
  dofs.degree = degree;
  dofs.per_cell = handler.get_fe().n_dofs_per_cell();
  if (distributed)
  {
    follow_cells(handler, cells);
    dofs.partitioner = std::make_shared<Partitioner>(
      handler.locally_owned_dofs(), dealii::DoFTools::extract_locally_relevant_dofs(handler),
      ranks::communicator());
  }
  else
    dofs.partitioner = std::make_shared<Partitioner>(handler.n_dofs());
  return dofs;
}

template <int dim>
void DealiiNumbering<dim>::constrain(const dealii::DoFHandler<dim> &handler, DofMap &dofs)
{
  dealii::AffineConstraints<double> constraints;
  if (dofs.n_owned() < dofs.n_global())
  {
    dealii::IndexSet relevant = dofs.partitioner->locally_owned_range();
    relevant.add_indices(dofs.partitioner->ghost_indices());
    constraints.reinit(relevant);
  }
  dealii::DoFTools::make_hanging_node_constraints(handler, constraints);
  store_constraints(constraints, dofs);
}

template <int dim>
void DealiiNumbering<dim>::list_cells(const dealii::DoFHandler<dim> &handler, const Cells &cells,
                                      const FlatMesh &flat, DofMap &dofs)
{
  std::vector<unsigned int> order(dofs.per_cell);
  std::iota(order.begin(), order.end(), 0);
  if (flat.shape == Shape::hypercube)
    order = dealii::FETools::lexicographic_to_hierarchic_numbering<dim>(handler.get_fe().degree);

  dofs.n_owned_cells = flat.n_owned;
  dofs.indices.resize(cells.size() * dofs.per_cell);
  parallel_ranges(cells.size(), 4096,
                  [&](const std::size_t begin, const std::size_t end)
                  {
                    std::vector<dealii::types::global_dof_index> global(dofs.per_cell);
                    for (std::size_t c = begin; c < end; ++c)
                    {
                      with_dofs(cells[c], handler)->get_dof_indices(global);
                      for (unsigned int i = 0; i < dofs.per_cell; ++i)
                        dofs.indices[c * dofs.per_cell + i] =
                          dofs.partitioner->global_to_local(global[order[i]]);
                    }
                  });
  dofs.color_chunks();
}

template <int dim>
DofMap DealiiNumbering<dim>::number_entities(const dealii::Triangulation<dim> &triangulation,
                                             const Cells &cells)
{
  const std::size_t first_line = triangulation.n_vertices(),
                    first_quad = first_line + (dim > 1 ? triangulation.n_raw_lines() : 0),
                    first_cell = first_quad + (dim > 2 ? triangulation.n_raw_quads() : 0);
  constexpr DofIndex unnumbered = ~DofIndex(0);
  std::vector<DofIndex> numbers(first_cell + cells.size(), unnumbered);
  const std::vector<unsigned int> order =
    dealii::FETools::lexicographic_to_hierarchic_numbering<dim>(2);
  DofMap dofs;
  dofs.degree = 2;
  dofs.per_cell = order.size();
  dofs.n_owned_cells = cells.size();
  DofIndex next = 0;
  std::vector<std::size_t> parts;
  for (std::size_t c = 0; c < cells.size(); ++c)
  {
    parts.clear();
    for (const unsigned int i : cells[c]->vertex_indices())
      parts.push_back(cells[c]->vertex_index(i));
    if constexpr (dim > 1)
      for (const unsigned int i : cells[c]->line_indices())
        parts.push_back(first_line + cells[c]->line_index(i));
    if constexpr (dim > 2)
      for (const unsigned int i : cells[c]->face_indices())
        parts.push_back(first_quad + cells[c]->face_index(i));
    parts.push_back(first_cell + c);
    for (const unsigned int i : order)
    {
      DofIndex &number = numbers[parts[i]];
      dofs.indices.push_back(number == unnumbered ? number = next++ : number);
    }
  }
  dofs.partitioner = std::make_shared<Partitioner>(next);
  return dofs;
}

template <int dim>
DofMap DealiiNumbering<dim>::number_vertices(const dealii::Triangulation<dim> &triangulation,
                                             const Cells &cells, const FlatMesh &flat)
{
  constexpr std::size_t n = 1U << dim;
  DofMap dofs;
  dofs.degree = 1;
  dofs.per_cell = n;
  dofs.n_owned_cells = cells.size();
  dofs.indices.resize(n * cells.size());
  std::vector<CellIndex> by_level(cells.size());
  for (CellIndex c = 0; c < cells.size(); ++c)
  {
    by_level[flat.active_indices[c]] = c;
    for (unsigned int i = 0; i < n; ++i)
      dofs.indices[n * c + i] = cells[c]->vertex_index(i);
  }
  constexpr DofIndex unnumbered = ~DofIndex(0);
  std::vector<DofIndex> numbers(triangulation.n_vertices(), unnumbered);
  DofIndex next = 0;
  for (const CellIndex c : by_level)
    for (std::size_t i = n * c; i < n * (c + 1); ++i)
    {
      DofIndex &number = numbers[dofs.indices[i]];
      dofs.indices[i] = number == unnumbered ? number = next++ : number;
    }
  dofs.partitioner = std::make_shared<Partitioner>(next);

  dealii::AffineConstraints<double> constraints;
  for (const FlatMesh::Faces &faces : flat.faces)
    for (std::size_t corner = 0; corner < n / 2; ++corner)
      constrain_corner(faces, face_corners(flat.shape, dim, faces.face)[corner],
                       faces.corners_in_other[corner], dofs, constraints);
  store_constraints(constraints, dofs);
  dofs.color_chunks();
  return dofs;
}

template struct DealiiNumbering<1>;
template struct DealiiNumbering<2>;
template struct DealiiNumbering<3>;
} // namespace fixfem
