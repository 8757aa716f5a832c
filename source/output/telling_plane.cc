#include <fixfem/base/ranks.h>
#include <fixfem/base/rounding.h>
#include <fixfem/discretization/measures/point_values.h>
#include <fixfem/output/raster.h>

namespace fixfem
{
namespace
{
/// A plane is preferred to an earlier one if it shows this many times more.
constexpr double clearly_more = 1.15;
/// A plane within this part of the domain from its end shows little more than a wall, and counts
/// that much less.
constexpr double near_an_end = 0.02, worth_of_a_wall = 0.1;
/// The cells are counted this part of the domain beside the plane, so that one along faces does not
/// count both sides.
constexpr double beside_faces = 1e-5;

/// The centre of a cell in which `sign` times u is largest.
Position place_of_extreme(const CellProbe &probe, const std::vector<Range> &values,
                          const double sign)
{
  double largest = -infinity;
  Position place{};
  for (CellIndex cell = 0; cell < values.size(); ++cell)
    if (const double own = sign > 0 ? values[cell].upper : -values[cell].lower; own > largest)
      std::tie(largest, place) = std::pair(own, probe.position(cell, {0.5, 0.5, 0.5}));
  const bool is_here =
    ranks::min(largest == ranks::max(largest) ? ranks::index() : ranks::count()) == ranks::index();
  for (double &coordinate : place)
    coordinate = ranks::sum(is_here ? coordinate : 0);
  return place;
}
} // namespace

Plane telling_plane(const Space &space, const Vector &u, std::vector<Position> points,
                    const std::vector<unsigned int> &axes)
{
  if (space.mesh.dim < 3)
    return {2, 0};
  u.update_ghost_values();
  const CellProbe probe(space);
  const std::array<Range, 3> box = bounding_box(space.mesh);
  std::vector<Range> values(space.mesh.n_owned, Range::empty());
  std::vector<std::array<Position, 2>> bounds(values.size());
  for (CellIndex cell = 0; cell < values.size(); ++cell)
  {
    bounds[cell] = probe.bounds(cell);
    for (const DofIndex dof : space.dofs.on(cell))
      values[cell] = values[cell].hull(u.begin()[dof]);
  }
  if (points.empty())
    points = {{box[0].lower + box[0].width() / 2, box[1].lower + box[1].width() / 2,
               box[2].lower + box[2].width() / 2},
              place_of_extreme(probe, values, 1),
              place_of_extreme(probe, values, -1)};

  // What a plane shows is the range of u in its cells, times the side of a square with their area.
  Plane best{axes[0], points[0][axes[0]]};
  double most = 0;
  for (const Position &point : points)
    for (const unsigned int k : axes)
    {
      Range met = Range::empty();
      double area = 0;
      const double depth = (point[k] - box[k].lower) / box[k].width(),
                   height = box[k].lower +
                            std::clamp(depth + beside_faces, beside_faces, 1 - beside_faces) *
                              box[k].width();
      for (CellIndex cell = 0; cell < values.size(); ++cell)
        if (const auto &[lower, upper] = bounds[cell]; lower[k] <= height && height <= upper[k])
        {
          met = met.hull(values[cell]);
          area += (upper - lower)[(k + 1) % 3] * (upper - lower)[(k + 2) % 3];
        }
      area = std::min(ranks::sum(area), box[(k + 1) % 3].width() * box[(k + 2) % 3].width());
      const double shown = (ranks::max(met.upper) - ranks::min(met.lower) + rounding::tiny) *
                           std::sqrt(area) *
                           (std::min(depth, 1 - depth) < near_an_end ? worth_of_a_wall : 1);
      if (shown > clearly_more * most)
        std::tie(most, best) = std::pair(shown, Plane{k, point[k]});
    }
  return best;
}
} // namespace fixfem
