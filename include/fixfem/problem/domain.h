#pragma once

#include <fixfem/expression/function.h>
#include <fixfem/expression/interval.h>

#include <map>
#include <set>
#include <string>
#include <vector>

namespace fixfem
{
using BoundaryId = unsigned int;

/// In the last two, x is the radius. The value is the power of x in the volume element.
enum class Coordinates : std::uint8_t
{
  cartesian,
  cylindrical,
  spherical
};

/// The circumference or the area that a point at this radius stands for.
inline double radial_weight(const Coordinates coordinates, const double radius)
{
  return coordinates == Coordinates::cartesian     ? 1
         : coordinates == Coordinates::cylindrical ? 2 * M_PI * radius
                                                   : 4 * M_PI * radius * radius;
}

/// Two sets of walls that are glued together.
struct PeriodicPair
{
  std::set<BoundaryId> first, second;
  /// Takes the first onto the second.
  Position shift;
};

/// The materials of a mesh. The cells of one *region* are in the same groups of the mesh file.
struct Materials
{
  /// The ids of the groups of each region.
  std::vector<std::set<std::int64_t>> groups = {{0}};
  std::map<std::string, std::int64_t> names;
};

/// A point of a face between two cells, as each of them sees it.
struct FacePoint
{
  Site here, there;
  /// It points from here to there.
  Position normal;
};

/// What a problem needs to know of its domain, free of any mesh.
struct Domain
{
  /// The part of the boundary with one id.
  struct Wall
  {
    /// Holds the coordinates and the outward normals of the whole part.
    Box box{};
    /// Some points on it, and the normals there.
    std::vector<Site> points;
    std::vector<Position> normals;
  };

  unsigned int dim = 2;
  /// Holds the coordinates of the whole domain.
  Box box{};
  /// Some points inside, in every region.
  std::vector<Site> points;
  std::map<BoundaryId, Wall> walls;
  std::map<std::string, BoundaryId> names;
  /// The faces that are in several groups of a mesh file form walls with ids of their own, which
  /// the user never sees. These are the groups of each such wall.
  std::map<BoundaryId, std::vector<BoundaryId>> shared_walls;
  /// Whether meshes only approximate it.
  bool is_curved = false;
  Coordinates coordinates = Coordinates::cartesian;
  Materials materials;
  std::vector<PeriodicPair> periodic;
  /// Some points between regions and on periodic walls.
  std::vector<FacePoint> seams;
  /// If the walls are facets of a smooth surface: for a point outside them that may be inside that
  /// surface, the nearest point on them.
  std::function<std::optional<Position>(const Position &)> onto_wall;

  /// A radius below this part of the diameter counts as zero.
  static constexpr double axis_rounding = 1e-13;

  /// Whether a wall is the axis of a cylinder or the centre of a ball, and so has no area.
  bool is_axis(const BoundaryId wall) const
  {
    return coordinates != Coordinates::cartesian &&
           walls.at(wall).box[0].upper <= axis_rounding * diameter();
  }

  bool is_periodic(const BoundaryId wall) const
  {
    return std::any_of(periodic.begin(), periodic.end(),
                       [&](const PeriodicPair &pair)
                       { return pair.first.count(wall) + pair.second.count(wall) > 0; });
  }

  /// Whether a wall takes a boundary condition.
  bool bounds(const BoundaryId wall) const { return !is_axis(wall) && !is_periodic(wall); }

  /// The ids by which the user knows a wall.
  std::vector<BoundaryId> groups_of(const BoundaryId wall) const
  {
    return shared_walls.count(wall) > 0 ? shared_walls.at(wall) : std::vector{wall};
  }

  double diameter() const { return length({box[0].width(), box[1].width(), box[2].width()}); }

  /// That of the box, or of the body that it sweeps out; only its order of magnitude is meant.
  double box_volume() const
  {
    double volume = radial_weight(coordinates, box[0].upper - box[0].width() / 2);
    for (unsigned int k = 0; k < dim; ++k)
      volume *= box[k].width();
    return volume;
  }
};
} // namespace fixfem
