#pragma once

#include <fixfem/mesh/flat_mesh.h>
#include <fixfem/mesh/mesh_options.h>
#include <fixfem/mesh/periodic.h>

#include <deal.II/fe/mapping.h>
#include <deal.II/grid/tria.h>

#include <memory>

namespace fixfem
{
/// A serial or distributed deal.II triangulation with its mapping.
template <int dim>
class Mesh
{
public:
  using Cell = typename dealii::Triangulation<dim>::cell_iterator;

  /// The triangulation is the coarse mesh; its refinements are still due.
  Mesh(CoarseMesh coarse, const MeshSettings &settings, const MeshOptions &options);
  ~Mesh();

  dealii::Triangulation<dim> &triangulation() { return *tria; }
  const dealii::Triangulation<dim> &triangulation() const { return *tria; }
  const dealii::Mapping<dim> &mapping() const;

  /// Copies the present cells into arrays, and lists them in that order. It also moves the new
  /// vertices of a curved mesh onto the chart.
  /// `degrees` is empty, or has those of the owned and ghost cells by their active_cell_index().
  FlatMesh flatten(std::vector<Cell> &cells, const std::vector<std::uint8_t> &degrees = {});

private:
  void store_nodes(const std::vector<Cell> &cells, FlatMesh &flat);
  void store_faces(const std::vector<Cell> &cells, FlatMesh &flat) const;
  void glue_periodic_walls();

  CoarseMesh coarse;
  /// From both sides, by the cell and the face of `first`.
  std::map<std::pair<unsigned int, unsigned int>, PeriodicFaces> periodic_faces;
  bool cartesian;
  unsigned int least_degree, mapping_degree = 1;
  std::unique_ptr<dealii::Triangulation<dim>> tria;
  /// By degree. Each is made when it is first asked for, because that is slow at a high one.
  mutable std::map<unsigned int, std::unique_ptr<dealii::Mapping<dim>>> mappings;
};

/// The patch of the chart that a cell of any level covers or, without a mesh, its box in its root.
template <int dim>
Patch patch_of(const typename Mesh<dim>::Cell &cell, const CoarseMesh *coarse)
{
  if (cell->level() == 0)
    return coarse == nullptr ? Patch{static_cast<unsigned int>(cell->index())}
                             : coarse->patches[cell->index()];
  const auto parent = cell->parent();
  unsigned int child = 0;
  while (parent->child_index(child) != cell->index())
    ++child;
  Position from = {0, 0, 0}, to = {1, 1, 1};
  for (unsigned int k = 0; k < dim; ++k)
    if ((parent->refinement_case() & dealii::RefinementCase<dim>::cut_axis(k)) != 0)
    {
      (child % 2 == 0 ? to : from)[k] = 0.5;
      child /= 2;
    }
  return patch_of<dim>(parent, coarse).part(from, to);
}

template <int dim>
Position to_position(const dealii::Point<dim> &point)
{
  Position position{};
  for (unsigned int k = 0; k < dim; ++k)
    position[k] = point[k];
  return position;
}

template <int dim>
dealii::Point<dim> to_point(const Position &position)
{
  dealii::Point<dim> point;
  for (unsigned int k = 0; k < dim; ++k)
    point[k] = position[k];
  return point;
}
} // namespace fixfem
