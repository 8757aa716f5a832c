#pragma once

#include <fixfem/mesh/coarse_mesh.h>

namespace fixfem
{
/// Two faces of the first mesh that are glued together.
struct PeriodicFaces
{
  CoarseMesh::BoundaryFace first, second;
  Position shift;
  /// For each corner of the first face, in the order of face_corners(), that of the second cell.
  std::vector<unsigned int> corners;
};

/// Those of all periodic walls. Throws InputError if a face has no partner.
std::vector<PeriodicFaces> match_periodic_faces(const CoarseMesh &mesh);

/// Those of `first` whose image under the shift is one of `second`. Their corners may miss by
/// `slack` times the shortest edge.
std::vector<PeriodicFaces> match_faces(const CoarseMesh &mesh,
                                       const std::vector<CoarseMesh::BoundaryFace> &first,
                                       const std::vector<CoarseMesh::BoundaryFace> &second,
                                       const Position &shift, double slack);

/// Adds the pairs of the key Periodic to the mesh. Throws InputError.
void add_periodic_pairs(CoarseMesh &mesh, const std::string &text);

/// Moves the second wall of each pair exactly onto the image of the first, and makes sure that no
/// cell reaches from one to the other.
void prepare_periodic_walls(CoarseMesh &mesh);
} // namespace fixfem
