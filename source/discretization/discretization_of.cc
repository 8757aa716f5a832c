#include <fixfem/base/assertion.h>
#include <fixfem/base/errors.h>
#include <fixfem/base/ranks.h>
#include <fixfem/base/threads.h>
#include <fixfem/discretization/discretization_of.h>
#include <fixfem/discretization/prolongation.h>
#include <fixfem/discretization/residual.h>

#include <deal.II/distributed/solution_transfer.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_tools.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/numerics/solution_transfer.h>

#include <numeric>

namespace fixfem
{
namespace
{
using dealii::Utilities::MPI::Partitioner;

template <int dim>
using Distributed = dealii::parallel::distributed::Triangulation<dim>;

// From deal.II 9.7 one class serves serial and distributed meshes.
#if DEAL_II_VERSION_GTE(9, 7, 0)
template <int dim>
using DistributedTransfer = dealii::SolutionTransfer<dim, Vector>;
#else
template <int dim>
using DistributedTransfer = dealii::parallel::distributed::SolutionTransfer<dim, Vector>;
#endif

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

/// Numbers the unknowns, and fills in their partition and the hanging-node constraints. `cells` is
/// read only if the mesh is distributed.
template <int dim>
DofMap number_dofs(dealii::DoFHandler<dim> &handler, const dealii::FiniteElement<dim> &element,
                   const std::vector<typename Mesh<dim>::Cell> &cells, const bool distributed)
{
  handler.distribute_dofs(element);
  DofMap dofs;
  dofs.per_cell = element.n_dofs_per_cell();

  dealii::AffineConstraints<double> constraints;
  if (distributed)
  {
    follow_cells(handler, cells);
    const dealii::IndexSet relevant = dealii::DoFTools::extract_locally_relevant_dofs(handler);
    dofs.partitioner =
      std::make_shared<Partitioner>(handler.locally_owned_dofs(), relevant, MPI_COMM_WORLD);
    constraints.reinit(relevant);
  }
  else
    dofs.partitioner = std::make_shared<Partitioner>(handler.n_dofs());

  dealii::DoFTools::make_hanging_node_constraints(handler, constraints);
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
  return dofs;
}

template <int dim>
void list_cell_dofs(const dealii::DoFHandler<dim> &handler,
                    const std::vector<typename Mesh<dim>::Cell> &cells, const FlatMesh &flat,
                    DofMap &dofs)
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

/// In a Debug build SolutionTransfer asserts that two cells give a shared node the same value, to a
/// relative tolerance that rounding breaks where a function is near zero. So it gets shifted ones.
template <typename Transfer>
std::vector<Vector> away_from_zero(std::vector<Vector> &functions, const Transfer &transfer)
{
#ifdef DEBUG
  std::vector<double> shifts;
  for (Vector &function : functions)
    function.add(shifts.emplace_back(2 * function.linfty_norm()));
  std::vector<Vector> result = transfer(functions);
  for (std::size_t i = 0; i < result.size(); ++i)
    result[i].add(-shifts[i]);
  return result;
#else
  return transfer(functions);
#endif
}
} // namespace

std::unique_ptr<Discretization> Discretization::create(const Problem &problem,
                                                       const CoarseMesh &coarse,
                                                       const MeshSettings &settings,
                                                       const MeshOptions &options)
{
  if (coarse.dim == 1)
    return std::make_unique<DiscretizationOf<1>>(problem, coarse, settings, options);
  if (coarse.dim == 2)
    return std::make_unique<DiscretizationOf<2>>(problem, coarse, settings, options);
  return std::make_unique<DiscretizationOf<3>>(problem, coarse, settings, options);
}

template <int dim>
DiscretizationOf<dim>::DiscretizationOf(const Problem &problem, const CoarseMesh &coarse,
                                        const MeshSettings &settings, const MeshOptions &options)
  : problem(problem), settings(settings), options(options),
    element(make_element<dim>(coarse.shape, options.degree))
{
  restart(coarse);
}

template <int dim>
void DiscretizationOf<dim>::restart(CoarseMesh first)
{
  coarse = std::move(first);
  history.clear();
  start_from_coarse_mesh();
  mesh->triangulation().refine_global(coarse.refinements);
  set_up();
}

template <int dim>
void DiscretizationOf<dim>::start_from_coarse_mesh()
{
  auto fresh = std::make_unique<Mesh<dim>>(coarse, settings, options);
  cells.clear();
  handler.reinit(fresh->triangulation());
  mesh = std::move(fresh);
}

template <int dim>
void DiscretizationOf<dim>::set_up()
{
  current.reset();
  flat = {};
  DofMap dofs;
  const auto number = [&] { dofs = number_dofs(handler, *element, cells, options.distributed); };
  const auto flatten = [&] { flat = mesh->flatten(cells); };
  // MPI is called from the main thread only, and a small mesh is not worth a second one.
  if (options.distributed || mesh->triangulation().n_active_cells() < 5000)
  {
    flatten();
    number();
  }
  else
    parallel_for(2, [&](const std::size_t job) { job == 0 ? number() : flatten(); });
  list_cell_dofs(handler, cells, flat, dofs);
  current.emplace(flat, options.degree, options.quadrature_points, std::move(dofs));
  current->dofs.fixed = find_fixed_dofs(problem, *current);
}

template <int dim>
void DiscretizationOf<dim>::set_flags(const Marks &marks)
{
  constexpr std::uint8_t all_directions = (1U << dim) - 1;
  for (std::size_t c = 0; c < flat.n_owned; ++c)
    if (const std::uint8_t cuts = marks[c] & all_directions; cuts != 0)
      cells[c]->set_refine_flag(
        dealii::RefinementCase<dim>(options.anisotropic ? cuts : all_directions));
    else if (marks[c] == coarsen_mark)
      cells[c]->set_coarsen_flag();

  // Before an anisotropic cut at a wall deal.II inverts the mapping of the cell, which can fail for
  // one that is small for its distance from the origin. An isotropic cut needs no such test.
  for (bool is_prepared = !options.anisotropic || flat.cartesian; !is_prepared;)
    try
    {
      mesh->triangulation().prepare_coarsening_and_refinement();
      is_prepared = true;
    }
    catch (const typename dealii::Mapping<dim>::ExcTransformationFailed &)
    {
      for (const auto &cell : cells)
        if (cell->at_boundary() && cell->refine_flag_set())
          cell->set_refine_flag();
    }
}

template <int dim>
void DiscretizationOf<dim>::refine(const Marks &marks, const std::vector<Vector *> &functions)
{
  FIXFEM_ASSERT(marks.size() == flat.n_owned);
  std::vector<Vector> before(functions.size());
  for (std::size_t i = 0; i < functions.size(); ++i)
  {
    before[i].swap(*functions[i]);
    before[i].update_ghost_values();
  }
  set_flags(marks);
  if (!options.distributed)
    history.push_back(marks);

  const bool only_cuts = !options.distributed && flat.shape == Shape::hypercube &&
                         std::count(marks.begin(), marks.end(), coarsen_mark) == 0;
  std::vector<Vector> after = only_cuts
                                ? refine_and_prolongate(before)
                                : away_from_zero(before, [&](const std::vector<Vector> &shifted)
                                                 { return refine_and_transfer(shifted); });
  for (std::size_t i = 0; i < functions.size(); ++i)
  {
    functions[i]->swap(after[i]);
    space().dofs.distribute(*functions[i]);
  }
}

template <int dim>
std::vector<Vector>
DiscretizationOf<dim>::refine_and_prolongate(const std::vector<Vector> &functions)
{
  const DofMap old_dofs = std::move(current->dofs);
  mesh->triangulation().execute_coarsening_and_refinement();
  std::vector<std::uint8_t> cuts(cells.size());
  std::transform(cells.begin(), cells.end(), cuts.begin(),
                 [](const auto &cell) { return cell->refinement_case(); });
  set_up();

  std::vector<Vector> result;
  result.reserve(functions.size());
  for (const Vector &function : functions)
    result.push_back(prolongate(old_dofs, function, cuts, space()));
  return result;
}

template <int dim>
std::vector<Vector> DiscretizationOf<dim>::refine_and_transfer(const std::vector<Vector> &functions)
{
  std::vector<Vector> result;
  const auto change_mesh = [&]
  {
    mesh->triangulation().execute_coarsening_and_refinement();
    set_up();
    result.assign(functions.size(), space().dofs.make_vector());
  };
  mesh->triangulation().prepare_coarsening_and_refinement();
  if (functions.empty())
    change_mesh();
  else if (!options.distributed)
  {
    dealii::SolutionTransfer<dim, Vector> transfer(handler);
    transfer.prepare_for_coarsening_and_refinement(functions);
    change_mesh();
#if DEAL_II_VERSION_GTE(9, 7, 0)
    transfer.interpolate(result);
#else
    transfer.interpolate(functions, result);
#endif
  }
  else if constexpr (dim > 1)
  {
    std::vector<const Vector *> from(functions.size());
    std::transform(functions.begin(), functions.end(), from.begin(),
                   [](const Vector &v) { return &v; });
    DistributedTransfer<dim> transfer(handler);
    transfer.prepare_for_coarsening_and_refinement(from);
    change_mesh();
    std::vector<Vector *> to(result.size());
    std::transform(result.begin(), result.end(), to.begin(), [](Vector &v) { return &v; });
    transfer.interpolate(to);
  }
  return result;
}

template <int dim>
bool DiscretizationOf<dim>::can_refine(const Marks &marks) const
{
  FIXFEM_ASSERT(marks.size() == flat.n_owned);
  const int deepest = !options.distributed ? 400 : dim == 2 ? 28 : 17;
  bool blocked = false;
  for (CellIndex c = 0; c < flat.n_owned; ++c)
    // Only deep in the tree, or in a fitted layer, can a cell be that small.
    for (unsigned int k = 0; k < dim && (cells[c]->level() > 12 || flat.n_owned < 10000); ++k)
      if (((marks[c] >> k) & 1U) != 0)
        blocked = blocked || cells[c]->level() >= deepest ||
                  flat.edge_length(c, k) < 2e-14 * length(flat.corner(c, 0));
  return !ranks::any(blocked);
}

template <int dim>
Space DiscretizationOf<dim>::other_space(const unsigned int degree) const
{
  dealii::DoFHandler<dim> other(mesh->triangulation());
  DofMap dofs =
    number_dofs(other, *make_element<dim>(flat.shape, degree), cells, options.distributed);
  list_cell_dofs(other, cells, flat, dofs);
  return {flat, degree, degree + 2, std::move(dofs)};
}

template <int dim>
void DiscretizationOf<dim>::save(const std::filesystem::path &stem, const Vector &function) const
{
  FIXFEM_ASSERT(options.distributed);
  if constexpr (dim > 1)
  {
    function.update_ghost_values();
    DistributedTransfer<dim> transfer(handler);
    transfer.prepare_for_serialization(function);
    dynamic_cast<const Distributed<dim> &>(mesh->triangulation()).save(stem.string());
  }
}

template <int dim>
Vector DiscretizationOf<dim>::load(const std::filesystem::path &stem)
{
  Vector function;
  if constexpr (dim > 1)
  {
    start_from_coarse_mesh();
    try
    {
      dynamic_cast<Distributed<dim> &>(mesh->triangulation()).load(stem.string());
    }
    catch (const dealii::ExceptionBase &)
    {
      throw InputError(stem.string() +
                       ": deal.II " DEAL_II_PACKAGE_VERSION
                       " cannot read this distributed mesh. Its format differs between versions of "
                       "deal.II; resume with the one that wrote it.");
    }
    set_up();
    function.reinit(space().dofs.partitioner);
    DistributedTransfer<dim>(handler).deserialize(function);
    space().dofs.distribute(function);
  }
  return function;
}

template class DiscretizationOf<1>;
template class DiscretizationOf<2>;
template class DiscretizationOf<3>;
} // namespace fixfem
