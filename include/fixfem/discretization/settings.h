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

  void add_parameters(Parameters &parameters);
};
} // namespace fixfem
