#pragma once

#include <fixfem/problem/problem.h>

namespace fixfem
{
/// If the initial guess is zero and f or g is singular between zero and the value that the walls
/// ask for, as log(u) and exp(-1/u) are, makes that value the guess and returns it.
std::optional<double> avoid_singular_start(Problem &problem);

/// If the initial guess is zero, a strongly unstable root of f that the walls pull u away from,
/// makes the next root on their side the guess and returns it. A front would otherwise have to
/// cross the whole domain, a layer width in each step.
std::optional<double> avoid_unstable_start(Problem &problem);

/// A nonlinear equation without an energy needs a start near its solution, so a guess of zero
/// becomes the middle of the values at the walls. Throws InputError if a is not positive at the
/// guess.
void start_between_walls(Problem &problem);
} // namespace fixfem
