#pragma once

#include <fixfem/expression/interval.h>

#include <map>
#include <string>
#include <vector>

namespace fixfem
{
using BoundaryId = unsigned int;

/// What a problem needs to know of its domain, free of any mesh.
struct Domain
{
  /// The part of the boundary with one id.
  struct Wall
  {
    /// Holds the coordinates and the outward normals of the whole part.
    Box box{};
    /// Some points on it, and the normals there.
    std::vector<Position> points, normals;
  };

  unsigned int dim = 2;
  /// Holds the coordinates of the whole domain.
  Box box{};
  /// Some points inside.
  std::vector<Position> points;
  std::map<BoundaryId, Wall> walls;
  std::map<std::string, BoundaryId> names;
  /// The faces that are in several groups of a mesh file form walls with ids of their own, which
  /// the user never sees. These are the groups of each such wall.
  std::map<BoundaryId, std::vector<BoundaryId>> shared_walls;
  /// Whether meshes only approximate it.
  bool is_curved = false;

  /// The ids by which the user knows a wall.
  std::vector<BoundaryId> groups_of(const BoundaryId wall) const
  {
    return shared_walls.count(wall) > 0 ? shared_walls.at(wall) : std::vector{wall};
  }

  double diameter() const { return length({box[0].width(), box[1].width(), box[2].width()}); }
};
} // namespace fixfem
