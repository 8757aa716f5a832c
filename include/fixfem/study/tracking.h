#pragma once

#include <fixfem/adaptive/setup.h>
#include <fixfem/study/settings.h>

namespace fixfem
{
/// Iterate n of the paper's iteration on a mesh, measured against a much finer nested mesh that
/// stands for the continuous space, beside the bounds of the paper's section 2.
struct TrackingRow
{
  unsigned int step;
  /// |u^n - u_h^n| and eta_h / (1 - alpha).
  double distance, distance_bound;
  /// |u - u_h^n| and its two bounds.
  double error, a_priori_bound, a_posteriori_bound;
  /// |F(u_h^n)| in the dual norm, and its bound.
  double residual, residual_bound;

  bool holds() const
  {
    return distance <= distance_bound && error <= a_priori_bound && error <= a_posteriori_bound &&
           residual <= residual_bound;
  }
};

/// Throws InputError if the theorems do not apply, or the fine mesh would be too large.
void check_tracking(const Setup &setup, const StudySettings &settings);

/// Tracks the steps 1, 2, ... with t = c / L^2 on the first mesh. Throws Divergence.
std::vector<TrackingRow> track(const Setup &setup, const StudySettings &settings);

std::string tracking_csv(const std::vector<TrackingRow> &rows);
} // namespace fixfem
