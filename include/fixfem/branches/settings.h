#pragma once

#include <fixfem/adaptive/settings.h>

namespace fixfem
{
class Parameters;

/// The keys of the subsection Study that ask for more than one solution.
struct BranchSettings
{
  std::string follow;
  std::optional<double> maximum_amplitude;
  unsigned int maximum_points = 1000;
  bool switches = false;
  unsigned int solutions = 1;

  void add_parameters(Parameters &parameters);

  /// Throws InputError if they do not go with each other, or with the other settings.
  void check(const SolverSettings &solver) const;
};

/// The same problem, with the iteration that also finds unstable solutions.
SolverSettings seeking_nearest(SolverSettings settings);
} // namespace fixfem
