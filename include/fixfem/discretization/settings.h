#pragma once

#include <optional>

namespace fixfem
{
class Parameters;

/// The subsection Discretization.
struct DiscretizationSettings
{
  std::optional<unsigned int> degree;
  /// Gauss points in each direction of a cell, beyond the degree.
  unsigned int extra_quadrature_points = 2;
  /// The rho of the norm (rho |v|^2 + epsilon |grad v|^2)^(1/2).
  std::optional<double> norm_weight;
  /// `Degree = adaptive`. It counts only while `degree` has no value.
  bool adaptive_degree = false;

  /// Whether `Degree = auto` may choose that.
  bool allows_adaptive_degree = true;

  bool is_adaptive() const { return adaptive_degree && !degree; }

  void add_parameters(Parameters &parameters);
};
} // namespace fixfem
