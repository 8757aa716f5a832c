#pragma once

#include <fixfem/adaptive/setup.h>
#include <fixfem/estimation/local_errors.h>
#include <fixfem/estimation/unseen_data.h>

namespace fixfem
{
/// A reason not to call an iterate converged, and what may help.
struct Objection
{
  enum class Remedy
  {
    iterate,
    refine,
    none
  };

  Remedy remedy;
  std::string reason;
  /// The cells to refine; none means those that the estimator chooses.
  std::optional<Marks> marks = {};
};

/// An iterate, and what the loop knows of it.
struct Candidate
{
  const Setup &setup;
  const Space &space;
  System &system;
  const Vector &u;
  const Step &step;
  const Indicators &indicators;
  /// The estimate, and the one that meets the tolerance.
  double estimate, target;
  /// sqrt(epsilon) |grad u|
  double slope;
};

/// The estimate is one norm of a residual at some points. Each check here looks at something that
/// it can overlook. All ranks call them together, and get the same answer.
class Checks
{
public:
  explicit Checks(const Candidate &candidate);

  /// Runs the checks on an iterate whose estimate meets the tolerance, until one objects.
  std::optional<Objection> first_objection();

  /// Whether the tolerance is below what the rounding of u allows, on this mesh and all finer ones.
  std::optional<Objection> rounding() const;

  /// For a problem that floats: whether its supply is known not to add up to zero.
  std::optional<Objection> compatibility() const;

  /// Whether F' is so nearly singular that the residual does not vouch for u.
  std::optional<Objection> stability();

  const Balance &balance();

  /// What the user should know of an iterate that has passed.
  std::vector<std::string> doubts;

private:
  std::optional<Objection> settling();
  std::optional<Objection> conservation();
  std::optional<Objection> unseen_data();
  std::optional<Objection> point_values();
  std::optional<Objection> conductors();
  std::optional<Objection> wall_fluxes();
  std::optional<Objection> range();

  Accuracy accuracy();
  double least_diffusion() const;
  ErrorField errors() const;
  /// What rounding leaves of an integral of f or of a flux.
  double flow_noise();
  Objection refine(const std::string &reason, const Indicators &where, double above = 0) const;

  Candidate candidate;
  const Problem &problem;
  /// The values of u at the nodes.
  Range values;
  /// The relative tolerance that the target amounts to.
  double tolerance;
  /// How far u may be off at a point, and a flow even if nothing flows.
  double allowed_change, least_flow = 0;
  /// The most that the iteration would still change u.
  double change;
  /// Where F' is soft, Newton's step must be shorter still: past a fold it is never much below the
  /// stiffness.
  std::optional<double> settled_change;
  bool is_nearly_singular = false;
  std::optional<Correction> correction;
  std::optional<Balance> flows;
};

/// The words for a supply that does not add up to zero.
std::string describe_excess(double excess);
} // namespace fixfem
