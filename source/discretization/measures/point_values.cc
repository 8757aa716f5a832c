#include <fixfem/base/limits.h>
#include <fixfem/base/ranks.h>
#include <fixfem/base/rounding.h>
#include <fixfem/discretization/measures/point_values.h>

namespace fixfem
{
namespace
{
/// A curved cell bulges beyond the box of its nodes by less than this part of it.
constexpr double bulge = 0.1;
/// Newton's method finds a point of a cell in fewer steps. For a point outside, it ends once it
/// moves by this part of the distance.
constexpr int most_newton_steps = 20;
constexpr double settled_outside = 1e-3;

/// The way from the first node of a hypercube to a point, and the Jacobian there. Each row of nodes
/// is summed first, which takes a fifth of the work.
template <unsigned int dim>
std::pair<Position, Frame> map_by_rows(const FlatMesh &mesh, const LagrangeBasis &basis,
                                       const CellIndex cell, const Position &reference)
{
  std::array<std::array<double, limits::richer_degree + 1>, 3> values, slopes;
  values[1][0] = values[2][0] = 1;
  slopes[1][0] = slopes[2][0] = 0;
  for (unsigned int k = 0; k < dim; ++k)
    basis.evaluate(reference[k], values[k].data(), slopes[k].data());
  const unsigned int n = basis.size();
  const double *const origin = &mesh.nodes[std::size_t(cell) * mesh.nodes_per_cell * dim];
  const double *node = origin;
  Position offset{};
  Frame jacobian{};
  for (unsigned int iz = 0; iz < (dim > 2 ? n : 1); ++iz)
    for (unsigned int iy = 0; iy < (dim > 1 ? n : 1); ++iy)
    {
      Position row{}, along{};
      for (unsigned int ix = 0; ix < n; ++ix, node += dim)
        for (unsigned int k = 0; k < dim; ++k)
        {
          row[k] += values[0][ix] * (node[k] - origin[k]);
          along[k] += slopes[0][ix] * (node[k] - origin[k]);
        }
      offset = offset + (values[1][iy] * values[2][iz]) * row;
      jacobian[0] = jacobian[0] + (values[1][iy] * values[2][iz]) * along;
      jacobian[1] = jacobian[1] + (slopes[1][iy] * values[2][iz]) * row;
      jacobian[2] = jacobian[2] + (values[1][iy] * slopes[2][iz]) * row;
    }
  return {offset, jacobian};
}
} // namespace

CellProbe::CellProbe(const Space &space)
  : space(space), element_nodes(space, [](const Element &element)
                                { return LagrangeBasis(lobatto_rule(element.degree).points); }),
    mapping_nodes(lobatto_rule(space.mesh.mapping_degree).points)
{
}

template <typename Visit>
void CellProbe::for_shape_functions(const LagrangeBasis &nodes, const Position &reference,
                                    const Visit &visit) const
{
  const unsigned int n = nodes.size(), dim = space.mesh.dim;
  if (space.mesh.shape == Shape::triangle)
  {
    for (unsigned int i = 0; i < 3 * (n - 1); ++i)
      std::apply([&](const double value, const Position &gradient) { visit(i, value, gradient); },
                 triangle_shape_function(n - 1, i, reference));
    return;
  }
  std::array<std::array<double, limits::richer_degree + 1>, 3> values, slopes;
  values[1][0] = values[2][0] = 1;
  slopes[1][0] = slopes[2][0] = 0;
  for (unsigned int k = 0; k < dim; ++k)
    nodes.evaluate(reference[k], values[k].data(), slopes[k].data());
  unsigned int i = 0;
  for (unsigned int iz = 0; iz < (dim > 2 ? n : 1); ++iz)
    for (unsigned int iy = 0; iy < (dim > 1 ? n : 1); ++iy)
      for (unsigned int ix = 0; ix < n; ++ix)
      {
        const std::array x = {values[0][ix], slopes[0][ix]}, y = {values[1][iy], slopes[1][iy]},
                         z = {values[2][iz], slopes[2][iz]};
        visit(i++, x[0] * y[0] * z[0],
              Position{x[1] * y[0] * z[0], x[0] * y[1] * z[0], x[0] * y[0] * z[1]});
      }
}

std::pair<Position, Frame> CellProbe::map(const CellIndex cell, const Position &reference) const
{
  const FlatMesh &mesh = space.mesh;
  const Position origin = mesh.node(cell, 0);
  Position offset{};
  Frame jacobian{};
  if (mesh.cartesian)
    for (unsigned int k = 0; k < mesh.dim; ++k)
    {
      jacobian[k][k] = mesh.node(cell, 1)[k] - origin[k];
      offset[k] = reference[k] * jacobian[k][k];
    }
  else if (mesh.shape == Shape::hypercube)
    std::tie(offset, jacobian) =
      mesh.dim == 1   ? map_by_rows<1>(mesh, mapping_nodes, cell, reference)
      : mesh.dim == 2 ? map_by_rows<2>(mesh, mapping_nodes, cell, reference)
                      : map_by_rows<3>(mesh, mapping_nodes, cell, reference);
  else
    for_shape_functions(mapping_nodes, reference,
                        [&](const unsigned int i, const double value, const Position &gradient)
                        {
                          const Position node = mesh.node(cell, i) - origin;
                          offset = offset + value * node;
                          for (unsigned int k = 0; k < 3; ++k)
                            jacobian[k] = jacobian[k] + gradient[k] * node;
                        });
  for (unsigned int k = mesh.dim; k < 3; ++k)
    jacobian[k] = identity_frame[k];
  return {origin + offset, jacobian};
}

std::array<Position, 2> CellProbe::bounds(const CellIndex cell) const
{
  const FlatMesh &mesh = space.mesh;
  Position lower = mesh.node(cell, 0), upper = lower;
  for (unsigned int i = 1; i < mesh.nodes_per_cell; ++i)
    for (unsigned int k = 0; k < mesh.dim; ++k)
    {
      lower[k] = std::min(lower[k], mesh.node(cell, i)[k]);
      upper[k] = std::max(upper[k], mesh.node(cell, i)[k]);
    }
  const Position margin = (mesh.mapping_degree > 1 ? bulge : rounding::of_file) * (upper - lower);
  return {lower - margin, upper + margin};
}

std::vector<CellProbe::Slab> CellProbe::slabs(const CellIndex cell) const
{
  const FlatMesh &mesh = space.mesh;
  std::vector<Slab> result;
  for (unsigned int face = 0; face < 6 && mesh.dim == 3 && !mesh.cartesian; ++face)
  {
    const auto at = [&](const std::size_t i)
    { return mesh.corner(cell, face_corners(mesh.shape, 3, face)[i]); };
    const Position across = cross(at(3) - at(0), at(2) - at(1));
    if (!(length(across) > 0))
      continue;
    Slab slab{(1 / length(across)) * across, Range::empty()};
    for (unsigned int node = 0; node < mesh.nodes_per_cell; ++node)
      slab.heights = slab.heights.hull(dot(slab.normal, mesh.node(cell, node)));
    const double margin = bulge * slab.heights.width();
    result.push_back({slab.normal, {slab.heights.lower - margin, slab.heights.upper + margin}});
  }
  return result;
}

CellProbe::Location CellProbe::locate(const CellIndex cell, const Position &point,
                                      const Position &start, const double accuracy) const
{
  // Newton's method, kept inside the cell: outside it the map of a thin cell means nothing.
  Location location{start, infinity};
  const Solid solid = space.mesh.solid(cell);
  const double diameter = accuracy > 0 ? space.mesh.diameter(cell) : 0;
  for (int iteration = 0; iteration < most_newton_steps; ++iteration)
  {
    auto [image, jacobian] = map(cell, location.reference);
    location.distance = length(point - image);
    const Position regular = off_collapse(solid, location.reference);
    if (regular != location.reference)
      jacobian = map(cell, regular).second;
    Position next = solve(jacobian, point - image);
    for (unsigned int k = 0; k < 3; ++k)
      next[k] *= narrowing(solid, regular)[k];
    next = moved_in_solid(solid, location.reference, next);
    for (double &coordinate : next)
      coordinate = std::clamp(coordinate, 0., 1.);
    if (space.mesh.shape == Shape::triangle && next[0] + next[1] > 1)
      next = (1 / (next[0] + next[1])) * next;
    const double move = length(to_solid(solid, next) - to_solid(solid, location.reference));
    if (location.distance <= accuracy ||
        !(move > (accuracy > 0    ? settled_outside * location.distance / diameter
                  : iteration > 3 ? rounding::of_file
                                  : rounding::of_value)))
      break;
    location.reference = next;
  }
  return location;
}

double CellProbe::value(const Vector &u, const CellIndex cell, const Position &reference) const
{
  const DofMap::OnCell dofs = space.dofs.on(cell);
  double sum = 0;
  for_shape_functions(element_nodes(cell), reference,
                      [&](const unsigned int i, const double value, const Position &)
                      { sum += value * u.begin()[dofs[i]]; });
  return sum;
}

Position CellProbe::gradient(const Vector &u, const CellPoint &point) const
{
  const DofMap::OnCell dofs = space.dofs.on(point.cell);
  const Position regular = off_collapse(space.mesh.solid(point.cell), point.reference);
  Position sum{};
  for_shape_functions(element_nodes(point.cell), regular,
                      [&](const unsigned int i, double, const Position &gradient)
                      { sum = sum + u.begin()[dofs[i]] * gradient; });
  const Frame columns = map(point.cell, regular).second;
  Frame rows;
  for (unsigned int k = 0; k < 9; ++k)
    rows[k / 3][k % 3] = columns[k % 3][k / 3];
  return solve(rows, sum);
}

ByVariable<double> CellProbe::state(const Vector &u, const CellPoint &point,
                                    const bool with_gradient) const
{
  ByVariable<double> result =
    Site(position(point.cell, point.reference), space.mesh.region(point.cell))
      .variables(value(u, point.cell, point.reference));
  const Position slope = with_gradient ? gradient(u, point) : Position();
  for (unsigned int k = 0; k < 3; ++k)
    result[gradient_component(k)] = slope[k];
  return result;
}

ByVariable<double> CellProbe::state(const Vector &u, const CellPoint &point,
                                    const bool with_gradient,
                                    const std::vector<Variable> &others) const
{
  ByVariable<double> result = state(u, point, with_gradient);
  for (const Variable v : others)
  {
    const CellProbe other = of_species(species_of(v));
    const unsigned int derivative = derivative_of(v);
    result[v] = derivative == 0 ? other.value(u, point.cell, point.reference)
                                : other.gradient(u, point).at(derivative - 1);
  }
  return result;
}

void CellProbe::add_slopes(const CellPoint &point, const Position &along, Vector &functional) const
{
  const DofMap::OnCell dofs = space.dofs.on(point.cell);
  const Position regular = off_collapse(space.mesh.solid(point.cell), point.reference),
                 in_cell = solve(map(point.cell, regular).second, along);
  for_shape_functions(element_nodes(point.cell), regular,
                      [&](const unsigned int i, double, const Position &gradient)
                      { functional.begin()[dofs[i]] += dot(in_cell, gradient); });
}

void CellProbe::add_values(const CellPoint &point, const double factor, Vector &functional) const
{
  const DofMap::OnCell dofs = space.dofs.on(point.cell);
  for_shape_functions(element_nodes(point.cell), point.reference,
                      [&](const unsigned int i, const double value, const Position &)
                      { functional.begin()[dofs[i]] += factor * value; });
}

std::vector<bool> are_found(const std::vector<std::optional<CellPoint>> &places)
{
  std::vector<double> counts(places.size());
  std::transform(places.begin(), places.end(), counts.begin(),
                 [](const std::optional<CellPoint> &place) { return place ? 1 : 0; });
  ranks::max(counts);
  return {counts.begin(), counts.end()};
}

std::vector<std::optional<CellPoint>> locate_or_move(const Domain &domain, const Space &space,
                                                     std::vector<Position> &points)
{
  std::vector<std::optional<CellPoint>> places = locate_points(space, points);
  if (!domain.onto_wall)
    return places;
  const std::vector<Position> given = points;
  const std::vector<bool> is_found = are_found(places);
  for (std::size_t i = 0; i < points.size(); ++i)
    if (!is_found[i])
      points[i] = domain.onto_wall(points[i]).value_or(points[i]);
  return points == given ? places : locate_points(space, points);
}

std::vector<std::optional<double>> point_values(const Space &space, const Vector &u,
                                                const std::vector<Position> &points)
{
  u.update_ghost_values();
  const CellProbe probe(space);
  std::vector<double> values;
  for (const std::optional<CellPoint> &place : locate_points(space, points))
    values.push_back(place ? probe.value(u, place->cell, place->reference) : -infinity);
  ranks::max(values);
  std::vector<std::optional<double>> result(points.size());
  for (std::size_t i = 0; i < points.size(); ++i)
    if (values[i] != -infinity)
      result[i] = values[i];
  return result;
}
} // namespace fixfem
