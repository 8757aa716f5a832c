#pragma once

#include "support.h"

#include <fixfem/base/position.h>

#include <functional>

namespace fixfem::test
{
/// A problem on the unit cube whose solution is known without fixfem.
struct KnownProblem
{
  std::string family;
  unsigned int dim = 1;
  double epsilon = 1, tolerance = 1e-4;
  Options options;
  std::function<double(const Position &)> solution;
  /// The one axis along which the solution varies, if there is one.
  std::optional<unsigned int> axis;
  /// Its integral, where a closed form gives that.
  std::optional<double> integral;
  /// Points in and beside its features, and some others.
  std::vector<Position> probes;
  /// The integral of epsilon a du/dn over each wall.
  std::map<unsigned int, double> fluxes;
};

/// A laminate, a narrow feature in one datum, or a manufactured solution. The seed decides all.
KnownProblem random_problem(std::uint64_t seed);

/// "0.5, 0.25", in all digits.
std::string coordinates(const Position &point, unsigned int dim);

std::string probe_option(const std::vector<Position> &points, unsigned int dim);
} // namespace fixfem::test
