#include <fixfem/base/ranks.h>
#include <fixfem/estimation/cell_bounds.h>

#include <boost/math/special_functions/binomial.hpp>

namespace fixfem
{
namespace
{
/// From the values at the nodes to the Bernstein coefficients.
TensorMap to_bernstein(const Space &space)
{
  const unsigned int p = space.degree;
  if (space.mesh.shape == Shape::triangle)
  {
    SmallMatrix matrix(space.dofs.per_cell, space.dofs.per_cell);
    for (unsigned int i = 0; i < matrix.rows; ++i)
    {
      matrix(i, i) = i < 3 ? 1 : 2;
      if (i >= 3)
        matrix(i, i - 3) = matrix(i, (i - 2) % 3) = -0.5;
    }
    return TensorMap({matrix});
  }
  SmallMatrix values(p + 1, p + 1);
  for (unsigned int q = 0; q <= p; ++q)
    for (unsigned int j = 0; j <= p; ++j)
    {
      const double t = lobatto_rule(p).points[q];
      values(q, j) =
        boost::math::binomial_coefficient<double>(p, j) * std::pow(t, j) * std::pow(1 - t, p - j);
    }
  return TensorMap(std::vector<SmallMatrix>(space.mesh.dim, values.inverse()));
}
} // namespace

TraceConstants trace_constants(const FlatMesh &mesh, const CellIndex cell, const unsigned int face)
{
  if (mesh.shape == Shape::triangle)
  {
    const double area = length(cross(mesh.corner(cell, 1) - mesh.corner(cell, 0),
                                     mesh.corner(cell, 2) - mesh.corner(cell, 0))) /
                        2;
    return {mesh.face_diameter(cell, face) / area, mesh.diameter(cell) / 2};
  }

  // Each column of the Jacobian matrix is a convex combination of the edges in its direction, so
  // its minors lie between those of all choices of edges.
  std::array<std::vector<Position>, 3> edges;
  for (unsigned int k = 0; k < 3; ++k)
    if (k >= mesh.dim)
      edges[k] = {identity_frame[k]};
    else
      for (const unsigned int corner : face_corners(mesh.shape, mesh.dim, 2 * k))
        edges[k].push_back(mesh.corner(cell, corner | (1U << k)) - mesh.corner(cell, corner));

  const unsigned int k = face / 2;
  double least_volume = infinity, largest_area = 0, longest = 0;
  for (const Position &across : edges[k])
    for (const Position &first : edges[(k + 1) % 3])
      for (const Position &second : edges[(k + 2) % 3])
      {
        least_volume = std::min(least_volume, determinant({across, first, second}));
        largest_area = std::max(largest_area, length(cross(first, second)));
        longest = std::max(longest, length(across));
      }
  return {least_volume > 0 ? largest_area / least_volume : infinity, longest};
}

Range enclosing_range(const Space &space, const Vector &function)
{
  function.update_ghost_values();
  const TensorMap map = to_bernstein(space);
  std::vector<double> values(std::size_t(space.dofs.per_cell) * lanes), coefficients(values.size());
  Range range = Range::empty();
  for_batches(0, space.mesh.n_owned,
              [&](const Batch &batch)
              {
                space.dofs.gather(function, batch, values.data());
                map.apply(values.data(), coefficients.data());
                for (const double coefficient : coefficients)
                  range = range.hull(coefficient);
              });
  return {ranks::min(range.lower), ranks::max(range.upper)};
}
} // namespace fixfem
