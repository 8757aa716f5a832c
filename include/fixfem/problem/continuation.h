#pragma once

#include <fixfem/problem/problem.h>

namespace fixfem
{
/// Continues f and each flux g beyond a proved bound on the solution, if out there it has
/// a pole, is undefined, or drives u further away. -u/(K + u), -sqrt(u) and -u^2 do so below zero.
/// They are also continued where they have no values, as u^1.5 below zero. Returns the range on
/// which all of them are kept.
///
/// The solution does not change. But iterates and finite element functions overshoot its range,
/// and could otherwise stop the run, run away, or settle on a false solution behind the pole.
///
/// `likely` is the range of the solution by samples, and `decay` is a typical -df/du.
Range continue_rate_laws(Problem &problem, const Range &likely, double decay);

/// If the initial guess is zero and f or g is singular between zero and the value that the walls
/// ask for, as log(u) and exp(-1/u) are, makes that value the guess and returns it.
std::optional<double> avoid_singular_start(Problem &problem);

/// If the initial guess is zero, a strongly unstable root of f that the walls pull u away from,
/// makes the next root on their side the guess and returns it. A front would otherwise have to
/// cross the whole domain, a layer width in each step.
std::optional<double> avoid_unstable_start(Problem &problem);
} // namespace fixfem
