#pragma once

#include <fixfem/problem/problem.h>
#include <fixfem/problem/vocabulary.h>

namespace fixfem
{
/// The condition of each wall, from the keys Dirichlet and Flux, with its value but not yet its
/// slope. Throws InputError.
std::map<BoundaryId, BoundaryCondition> read_boundary_conditions(const ProblemSettings &settings,
                                                                 const Domain &domain,
                                                                 Vocabulary &vocabulary);
} // namespace fixfem
