#pragma once

#include <fixfem/base/notes.h>
#include <fixfem/mesh/coarse_mesh.h>
#include <fixfem/mesh/resolution.h>

namespace fixfem
{
/// A first mesh for `Degree = adaptive`.
struct FittedMesh
{
  CoarseMesh mesh;
  /// The mapping of its curved cells must be at least that for elements of this degree.
  unsigned int geometry_degree;
};

/// Gives each cell of a mesh of hypercubes a degree. With `fits_layers` it first
/// makes the mesh follow the jumps of the data, and grades it towards layers and singularities. A
/// mesh of straight cells stays one unless `may_bend`.
FittedMesh fit_for_adaptive_degree(CoarseMesh mesh, const Problem &problem,
                                   const Resolution &resolution, bool fits_layers, bool may_bend,
                                   Notes &notes);
} // namespace fixfem
