#pragma once

#include <fixfem/problem/problem.h>

namespace fixfem
{
/// Continues f linearly beyond a proved bound on the solution, if it has a pole or is undefined out
/// there, as -u/(K + u) and -sqrt(u) are below zero. Returns the range on which f is kept.
///
/// The solution does not change. But iterates and finite element functions overshoot its range,
/// and could otherwise stop the run or settle on a false solution behind the pole.
///
/// `likely` is the range of the solution by samples, and `decay` replaces an infinite -df/du.
Range continue_reaction(Problem &problem, const Range &likely, double decay);
} // namespace fixfem
