#pragma once

#include <fixfem/adaptive/solver.h>

namespace fixfem
{
/// A solver that has converged, and its result.
struct RefinedSolution
{
  std::unique_ptr<Solver> solver;
  Result result;
};

/// Up to `count` different solutions, each refined to the tolerance. There may be others. A
/// solution of the coarse search counts only if its refinement converges, and not to one that is
/// known. `found` is told of each one at once.
std::vector<RefinedSolution>
find_solutions(const SolverSettings &settings, unsigned int count, const RunOptions &options,
               Notes &notes, const std::function<void(const RefinedSolution &)> &found);
} // namespace fixfem
