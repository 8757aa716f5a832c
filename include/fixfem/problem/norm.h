#pragma once

#include <fixfem/base/rounding.h>
#include <fixfem/problem/problem.h>

namespace fixfem
{
/// The L2 norms of a function and of its gradient, with the ErrorWeight of the point sources.
struct Norms
{
  double value = 0, gradient = 0;

  /// (weight |v|^2 + epsilon |grad v|^2)^(1/2)
  double combined(const double weight, const double epsilon) const
  {
    return std::hypot(std::sqrt(weight) * value, std::sqrt(epsilon) * gradient);
  }
};

/// The norm (rho |v|^2 + epsilon |grad v|^2)^(1/2), in which all errors are measured.
///
/// With the automatic weight rho = decay / a, for typical values of the two, the equation's own
/// form is about a times its inner product. Other units then only multiply it by a constant, which
/// no relative measure sees.
struct Norm
{
  /// A weight of zero is raised to one that is lost in the rounding of the second part, so that
  /// layer_width() is finite.
  Norm(const Problem &problem, const double weight)
    : weight(std::max(weight,
                      rounding::unit * problem.epsilon / std::pow(problem.domain.diameter(), 2))),
      epsilon(problem.epsilon), diffusion(problem.typical.diffusion)
  {
  }

  double operator()(const Norms &parts) const { return parts.combined(weight, epsilon); }
  /// Its second part, which a relative tolerance is relative to.
  double slope(const Norms &parts) const { return std::sqrt(epsilon) * parts.gradient; }
  /// Its square for each unit of volume, for a wave of height 1.
  double of_wave(const double squared_wave_number) const
  {
    return weight + epsilon * squared_wave_number;
  }
  /// The length at which its two parts balance.
  double layer_width() const { return std::sqrt(epsilon / weight); }

  /// The coefficients of a times the inner product, in the units of the equation. That is the form
  /// B of the paper's step.
  double decay() const { return diffusion * weight; }
  double conductivity() const { return diffusion * epsilon; }

  /// rho, epsilon, and the typical a.
  double weight, epsilon, diffusion;
};
} // namespace fixfem
