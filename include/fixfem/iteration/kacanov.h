#pragma once

#include <fixfem/iteration/iteration_method.h>

namespace fixfem
{
/// Kačanov's iteration with a step size [Heid and Wihler 2021]: u <- u + t d,
/// with A(u) d = -F(u). The matrix A(u) has the coefficient a frozen at u, and for f and g their
/// secants from zero to u. For t = 1 the new iterate solves the equation with those coefficients.
class KacanovIteration final : public IterationMethod
{
public:
  using IterationMethod::IterationMethod;

  Step advance(Vector &u, double goal, double noise) override;

private:
  double last_length = 0;
};
} // namespace fixfem
