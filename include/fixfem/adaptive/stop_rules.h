#pragma once

#include <fixfem/adaptive/history.h>
#include <fixfem/adaptive/settings.h>

namespace fixfem
{
/// The scales against which an estimate is small.
struct Scales
{
  /// Of the first step of the run.
  double first_estimate = 0, first_norm = 0;
  double largest_norm = 0;

  void record(double estimate, double norm, bool is_first);

  /// Estimates below this are rounding. It does not grow with iterates that run away.
  double noise() const
  {
    return std::min(1e-12 * largest_norm, std::max(1e-6 * first_estimate, 1e-12 * first_norm));
  }

  /// The estimate that meets the tolerance, for a solution with sqrt(epsilon) |grad u_h| = `slope`.
  /// A constant solution has no slope to be relative to, and is done when only rounding is left.
  double target(const StoppingSettings &settings, double slope) const;
};

/// The limit that forbids another mesh, in words, or an empty text.
std::string mesh_limit(const StoppingSettings &settings, std::size_t n_meshes, std::size_t unknowns,
                       double h_min);
} // namespace fixfem
