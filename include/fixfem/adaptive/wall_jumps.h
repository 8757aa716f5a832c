#pragma once

#include <fixfem/base/notes.h>
#include <fixfem/mesh/coarse_mesh.h>
#include <fixfem/problem/problem.h>

namespace fixfem
{
/// The places at which the Dirichlet data jump. The solution then has infinite energy.
struct WallJumps
{
  /// Whether a flux, or an integral of the gradient over walls, is infinite.
  bool make_infinite(const Quantity &quantity) const;

  /// Those that meet another wall in a jump. Their flux is infinite.
  std::set<BoundaryId> walls;
  /// In 2D the jumps are points, near which errors can count less.
  std::vector<PointSource> points;
  bool exist = false;
};

/// Tells the user of the first one.
WallJumps find_wall_jumps(const CoarseMesh &mesh, const Problem &problem, Notes &notes);
} // namespace fixfem
