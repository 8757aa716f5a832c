#pragma once

#include <fixfem/iteration/iteration_method.h>

namespace fixfem
{
/// Newton's method: u <- u + t d, with F'(u) d = -F(u). Where F' is not positive definite its
/// convex part stands in, so that the iterates go towards a stable solution, unless the system
/// seeks the nearest one.
class NewtonIteration final : public IterationMethod
{
public:
  /// With `always_searches` the step comes from a line search even if the settings fix its size.
  explicit NewtonIteration(const IterationInput &input, const bool always_searches = false)
    : IterationMethod(input), is_damped(input.searches || always_searches)
  {
  }

  Step advance(Vector &u, double goal, double noise) override;

private:
  /// Without an energy, Newton's method may leap away, or stall in a dip of the residual. Some of
  /// Picard's steps then lead out of it, and more of them each time.
  Step advance_frozen(Vector &u, double goal, double noise);

  static constexpr double least_decay = 1e-3;
  double relative_decay = least_decay;
  unsigned int n_stalls = 0, n_frozen_steps = 0;
  bool is_damped;
};
} // namespace fixfem
