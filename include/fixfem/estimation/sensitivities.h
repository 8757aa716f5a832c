#pragma once

#include <fixfem/discretization/measures/readings.h>
#include <fixfem/iteration/system.h>

namespace fixfem
{
/// The derivatives of the named quantities of a problem by its `sensitivities`, in one space.
///
/// For a constant k, the change w of the solution solves F'(u) w = -dF/dk, and a quantity changes
/// by dQ/dk + Q'(u) w. That takes one solve for each constant or, with the transposed matrix, one
/// for each quantity, whichever are fewer.
struct Sensitivities
{
  /// `changes` are Problem::derivatives(). Throws Divergence.
  Sensitivities(const System &system, const Vector &u, const BalanceSource &balance,
                const std::vector<Problem> &changes);

  struct Derivative
  {
    /// Not finite if it does not exist.
    double value;
    /// The sum of the sizes of its terms.
    double magnitude;
  };

  /// By quantity, and then by constant.
  std::vector<std::vector<Derivative>> table;
  /// Those of the quantities themselves.
  std::vector<Reading> readings;
  /// For each constant, about how fast u changes with it, relative to its own size.
  std::vector<double> rates;
  /// The relative residual that iterative solves have left.
  double solver_doubt = 0;
  std::size_t n_solves = 0;
};
} // namespace fixfem
