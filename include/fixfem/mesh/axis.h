#pragma once

#include <fixfem/mesh/coarse_mesh.h>

namespace fixfem
{
/// Prepares a mesh whose first coordinate is a radius. Where a wall lies partly on the axis, that
/// part becomes a wall of its own in the same group. Throws InputError if a radius is negative.
void separate_axis(CoarseMesh &mesh);
} // namespace fixfem
