#pragma once

#include <fixfem/adaptive/settings.h>
#include <fixfem/base/notes.h>
#include <fixfem/iteration/theory.h>
#include <fixfem/mesh/coarse_mesh.h>
#include <fixfem/mesh/mesh_options.h>
#include <fixfem/problem/constants.h>

namespace fixfem
{
/// All that is settled before the first solve: the problem, the first mesh, the constants, and a
/// value for each `auto` that has one. The constructor throws InputError.
struct Setup
{
  Setup(const SolverSettings &given, Notes &notes);

  bool has_adaptive_degree() const { return settings.discretization.is_adaptive(); }
  /// The fixed degree, or the highest one on the first mesh.
  unsigned int degree() const
  {
    return mesh.degrees.empty() ? settings.discretization.degree.value()
                                : *std::max_element(mesh.degrees.begin(), mesh.degrees.end());
  }
  double norm_weight() const { return settings.discretization.norm_weight.value(); }

  bool seeks_nearest() const { return settings.iteration.seek == Seek::nearest; }
  /// The least value of a, proved or else met.
  double least_diffusion() const;
  /// Why a quantity is infinite, or an empty text.
  std::string why_infinite(const Quantity &quantity) const;

  /// Whether the first mesh has curved cells only because it follows the jumps of the data.
  bool is_bent_along_jumps() const { return !mesh.chart.empty() && !problem.domain.is_curved; }
  /// Fits the first mesh again, without that. The certified bound needs straight cells.
  void straighten(Notes &notes);

  SolverSettings settings;
  CoarseMesh mesh;
  Problem problem;
  MeshOptions mesh_options;
  /// The estimator and the cuts that this mesh and these ranks allow.
  RefinementSettings refinement;
  /// Whether whole sheets are cut in one direction, where single cells cannot be.
  bool cuts_sheets = false;

  /// A typical value of -df/du.
  double decay = 0;
  Constants constants;
  /// The range of u on which f and g are those that the user gave.
  Range kept = Range::whole();
  /// The given constants, or else the ones found.
  double c_f = 0, L_f = 0;
  Theory theory{};
  /// The fixed step size, or the first one to try.
  double step_size = 1;
  /// Whether a varies so much that a step with B says little about the error of the iteration.
  bool needs_newton = false;
  /// The quantities that Stopping/Goal names.
  std::vector<Quantity> goals;
  /// Those at which the Dirichlet data jump.
  std::set<BoundaryId> walls_at_jumps;

private:
  void choose_discretization(Notes &notes);
  void fit_adaptively(bool may_bend, Notes &notes);
  void choose_refinement(Notes &notes);
  void choose_step(Notes &notes);
  void choose_goals();
};
} // namespace fixfem
