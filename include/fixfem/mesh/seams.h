#pragma once

#include <fixfem/mesh/coarse_mesh.h>

namespace fixfem
{
/// A face between two cells, seen from one of them. On a periodic wall the other is at the far
/// side.
struct Seam
{
  CoarseMesh::BoundaryFace here;
  unsigned int other_cell;
  bool is_periodic = false;
  /// From here to there.
  Position shift{};

  FacePoint at(const CoarseMesh &mesh, const Position &reference) const
  {
    const Position x = mesh.point(here.cell, reference);
    return {{x, mesh.region(here.cell)},
            {x + shift, mesh.region(other_cell)},
            mesh.normal(here, reference)};
  }
};

/// All of them, from both sides, in the order of the cells and then the periodic ones.
std::vector<Seam> find_seams(const CoarseMesh &mesh);

/// Lists the corners of the cells around each vertex that can reach each other without crossing
/// one of the barriers. Entry 8 * cell + corner is the same number for all corners of such a *fan*.
std::vector<std::size_t> find_fans(const CoarseMesh &mesh, const std::set<FaceKey> &barriers);

/// Parts the cells at some inner faces, which become walls with these ids on both sides. Each face
/// must have a vertex that is not on the rim of the cut. Returns false, and changes nothing, if one
/// has none.
bool cut_open(CoarseMesh &mesh, const std::map<FaceKey, BoundaryId> &faces);
} // namespace fixfem
