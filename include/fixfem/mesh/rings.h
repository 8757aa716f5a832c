#pragma once

#include <fixfem/mesh/coarse_mesh.h>

namespace fixfem
{
/// Pulls the boundary of a mesh of straight hypercubes inwards and fills the gap with rings of thin
/// cells, which end at the given ascending distances from the wall. Where the mesh is too fine for
/// that the rings get thinner. Gives nothing if cells would invert, as at the tip of a slit.
std::optional<CoarseMesh> insert_rings(const CoarseMesh &mesh,
                                       const std::vector<double> &distances);
} // namespace fixfem
