#pragma once

#include <fixfem/discretization/basis.h>
#include <fixfem/discretization/dof_map.h>

namespace fixfem
{
/// The continuous Lagrange elements of one degree on a mesh, with the quadrature of the residual.
struct Space
{
  Space(const FlatMesh &mesh, const unsigned int degree, const unsigned int n_points, DofMap dofs)
    : mesh(mesh), degree(degree), dofs(std::move(dofs)), in_cells(tabulate_in_cells(n_points))
  {
    for (unsigned int face = 0; face < n_faces(mesh.shape, mesh.dim); ++face)
      on_faces.push_back(tabulate_on_face(face, degree + 2));
  }

  Tabulation tabulate_in_cells(const unsigned int n) const
  {
    return {mesh, degree, Points::in_cell(mesh.shape, mesh.dim, n)};
  }
  Tabulation tabulate_on_face(const unsigned int face, const unsigned int n) const
  {
    return {mesh, degree, Points::on_face(mesh.shape, mesh.dim, face, n)};
  }
  Tabulation tabulate_at_nodes() const
  {
    return {mesh, degree, Points::nodes(mesh.shape, mesh.dim, degree)};
  }

  const FlatMesh &mesh;
  unsigned int degree;
  DofMap dofs;
  Tabulation in_cells;
  std::vector<Tabulation> on_faces;
};

/// Calls `work` for the batches of the cells from `begin` to `end`, of the mesh or of a list.
template <typename Work>
void for_batches(const std::size_t begin, const std::size_t end, const Work &work,
                 const CellIndex *list = nullptr)
{
  for (std::size_t first = begin; first < end; first += lanes)
    work(Batch(first, end, list));
}

/// The same for this rank's cells at a wall.
template <typename Work>
void for_batches(const FlatMesh::Wall &wall, const Work &work)
{
  for_batches(0, wall.n_owned, work, wall.cells.data());
}
} // namespace fixfem
