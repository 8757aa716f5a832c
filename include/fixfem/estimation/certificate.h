#pragma once

#include <fixfem/discretization/discretization.h>

namespace fixfem
{
/// An upper bound on the error with no unknown constant, or the reason why there is none.
struct Certificate
{
  std::optional<double> bound;
  /// The constants behind the bound, or the assumption that failed.
  std::string note;
};

/// Bounds (rho |u - u_h|^2 + epsilon |grad (u - u_h)|^2)^(1/2) for any function u_h of the space,
/// converged or not. Quadrature and rounding are not covered. doc/certified-bound.md has the proof.
Certificate certify(const Problem &problem, const Discretization &discretization, const Vector &u_h,
                    double norm_weight);
} // namespace fixfem
