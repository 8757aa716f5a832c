#pragma once

#include <fixfem/base/profile.h>
#include <fixfem/expression/interval.h>
#include <fixfem/problem/domain.h>

#include <optional>
#include <string>
#include <vector>

namespace fixfem
{
enum class Action
{
  iterate,
  refine,
  stop
};

enum class Status
{
  converged,
  limit,
  diverged,
  interrupted
};

/// A row of history.csv.
struct StepRecord
{
  std::size_t step, cycle, unknowns;
  double step_size, eta_fem, eta_fp;
  Action action;
  /// The time at the end of the step, and the energy and the true error of its iterate. See
  /// RunOptions::measured_unknowns. Checkpoints before format 5 lack them.
  std::optional<double> seconds = {}, energy = {}, error = {};

  /// Both terms scale with the step size; a small step must not pass for convergence.
  double estimate() const { return (eta_fem + eta_fp) / step_size; }
};

/// A number that is read off the solution.
struct Estimated
{
  std::string name;
  /// Absent if it is not finite.
  std::optional<double> value = {};
  /// Of the absolute error. Absent if estimates are turned off, or none could be made.
  std::optional<double> error_estimate = {};
  /// With a certified bound, and for an integral that is linear in u, it is proved to lie in here.
  std::optional<Range> interval = {};
  /// About how much it would change if the faces of a mesh file lay on the smooth surface that they
  /// sample.
  std::optional<double> shape_error = {};
  /// For a named quantity of a result: its derivatives, each under the name of its constant.
  std::vector<Estimated> sensitivities = {};
};

/// A row of convergence.csv: the last step on a mesh.
struct MeshRecord
{
  std::size_t cycle, cells, unknowns, iterations;
  double h_min, eta_fem, eta_fp, oscillation, estimate;
  std::optional<double> rate, energy, error, l2_error, h1_error, effectivity;
  double seconds;
  /// The most that a linear solve took; zero for the direct solver.
  std::size_t linear_iterations;
  /// The highest and the lowest degree, and whether they are adaptive.
  unsigned int degree = 0, lowest_degree = 0;
  bool has_adaptive_degree = false;
  /// The unknowns that are neither given nor hanging. Checkpoints of format 1 lack them.
  std::optional<std::size_t> free_unknowns = {};
  /// Those that the user has named.
  std::vector<Estimated> quantities = {};
  /// The largest true error. Checkpoints before format 5 lack it.
  std::optional<double> max_error = {};
};

struct History
{
  std::vector<StepRecord> steps;
  std::vector<MeshRecord> meshes;
};

/// The outcome of a run. A value that does not exist or is not finite is absent.
struct Result
{
  Status status = Status::diverged;
  std::string reason;
  /// The tolerance was met, or a limit was reached and no tolerance was asked for.
  bool is_success = false;
  History history;

  std::optional<double> bound;
  std::string bound_note;
  std::optional<double> integral, norm, minimum, maximum;
  std::map<BoundaryId, std::optional<double>> boundary_flux;
  double seconds = 0;

  std::optional<double> integral_error_estimate;
  std::optional<Range> integral_interval;
  std::map<BoundaryId, std::optional<double>> boundary_flux_error_estimate;
  /// In the order of their settings.
  std::vector<Estimated> quantities, probes;
  /// How many eigenvalues of F'(u) are negative. Absent if they could not be counted.
  std::optional<unsigned int> unstable_modes;
  /// That of the energy on the last mesh.
  std::optional<double> energy_error_estimate;
  /// See Estimated::shape_error.
  std::optional<double> integral_shape_error;
  std::map<BoundaryId, std::optional<double>> boundary_flux_shape_error;
  /// The ids of the walls that have names.
  std::map<std::string, BoundaryId> boundary_names;
};

inline std::optional<double> if_finite(const double value)
{
  return std::isfinite(value) ? std::optional(value) : std::nullopt;
}

/// -log(after / before) / log(n_after / n_before): the order of convergence in the unknowns.
inline std::optional<double> convergence_rate(const double before, const double after,
                                              const double n_before, const double n_after)
{
  return if_finite(std::log(before / after) / std::log(n_after / n_before));
}

/// The b for which the same two errors fall like exp(-b unknowns^(1/3)).
inline std::optional<double> exponential_rate(const double before, const double after,
                                              const double n_before, const double n_after)
{
  return if_finite(std::log(before / after) / (std::cbrt(n_after) - std::cbrt(n_before)));
}

inline const char *name(const Action action)
{
  return std::array{"iterate", "refine", "stop"}[static_cast<std::size_t>(action)];
}

inline const char *name(const Status status)
{
  return std::array{"converged", "limit", "diverged",
                    "interrupted"}[static_cast<std::size_t>(status)];
}
} // namespace fixfem
