#pragma once

#include <fixfem/adaptive/settings.h>
#include <fixfem/base/notes.h>
#include <fixfem/mesh/coarse_mesh.h>
#include <fixfem/problem/problem.h>

namespace fixfem
{
/// Reads or generates the mesh, with its walls as the problem needs them, but not yet fitted.
/// Throws InputError.
CoarseMesh first_mesh(const SolverSettings &settings, Notes &notes);

/// The cells that a mesh has after the refinements that are due.
double cell_count(const CoarseMesh &mesh);

/// Warns of Dirichlet data that jump where two walls meet, and refuses a point source on such a
/// wall. Returns the walls at those jumps, whose flux is infinite.
std::set<BoundaryId> check_dirichlet_walls(const CoarseMesh &mesh, const Problem &problem,
                                           Notes &notes);
} // namespace fixfem
