#pragma once

#include <fixfem/adaptive/mesh_plan.h>

namespace fixfem
{
/// All that is settled before the first solve: the settings with a value for each `auto` that has
/// one, the analysis of the equation, and the plan of the mesh. The constructor throws InputError.
struct Setup : Analysis, MeshPlan
{
  Setup(const SolverSettings &given, Notes &notes);

  bool has_adaptive_degree() const { return settings.discretization.is_adaptive(); }
  /// The fixed degree, or the highest one on the first mesh.
  unsigned int degree() const
  {
    return mesh.degrees.empty() ? settings.discretization.degree.value()
                                : *std::max_element(mesh.degrees.begin(), mesh.degrees.end());
  }
  double norm_weight() const { return settings.discretization.norm_weight.value_or(norm.weight); }
  bool has_automatic_method() const
  {
    return settings.iteration.method == Method::automatic &&
           settings.iteration.step_size.rule == StepSize::Rule::automatic;
  }
  bool seeks_nearest() const { return settings.iteration.seek == Seek::nearest; }

  /// The typed problem with another value of `eps` or of a constant, and with the point sources
  /// that the mesh knows. Throws InputError.
  Problem problem_with(const std::string &name, double value) const;

  /// Makes that the problem, and analyses it. The plan of the mesh stays.
  void set_constant(const std::string &name, double value, Notes &notes);

  /// The same for an easier form of the typed problem. The weight of the norm stays too, because
  /// checkpoints and parameters.prm hold it.
  void ease(const Easing &how);

  /// Whether the first mesh has curved cells only because it follows the jumps of the data.
  bool is_bent_along_jumps() const { return !mesh.chart.empty() && !problem.domain.is_curved; }
  /// Fits the first mesh again, without that and without whole cells. The certified bound needs
  /// straight hypercubes.
  void straighten(Notes &notes);

  SolverSettings settings;

private:
  /// The checked settings, with the mesh and the problem as they were given.
  struct Input;
  Setup(Input &&input, Notes &notes);
  void analyse(Problem typed, SolverSettings changed, Notes &notes);

  /// Whether the weight of the norm follows the equation.
  bool has_automatic_weight;
};
} // namespace fixfem
