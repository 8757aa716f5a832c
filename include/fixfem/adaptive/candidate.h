#pragma once

#include <fixfem/adaptive/setup.h>
#include <fixfem/estimation/estimator.h>
#include <fixfem/estimation/richer_space.h>

namespace fixfem
{
/// An iterate, and what the loop knows of it.
struct Candidate
{
  const Setup &setup;
  const Discretization &discretization;
  const Space &space;
  System &system;
  const Vector &u;
  const Step &step;
  const Indicators &indicators;
  /// The estimate, the one that meets the tolerance, and the length of a step that is only
  /// rounding.
  double estimate, target, noise;
  /// sqrt(epsilon) |grad u|, and the norm of u.
  double slope, norm;
  /// The solution in the richer space, or null if it cannot be found.
  std::function<RicherSolution *()> richer = {};
};
} // namespace fixfem
