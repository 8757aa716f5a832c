#pragma once

#include <fixfem/discretization/settings.h>
#include <fixfem/estimation/settings.h>
#include <fixfem/iteration/settings.h>
#include <fixfem/mesh/settings.h>
#include <fixfem/problem/settings.h>

namespace fixfem
{
enum class ToleranceType
{
  relative,
  absolute
};

/// The subsection Stopping.
struct StoppingSettings
{
  double tolerance = 1e-3;
  ToleranceType tolerance_type = ToleranceType::relative;
  unsigned int maximum_unknowns = 2000000;
  unsigned int maximum_cycles = 100;
  unsigned int maximum_iterations = 1000;
  double minimum_cell_size = 0;
  /// The names of the quantities that the tolerance applies to, with commas between them.
  std::string goal = {};

  void add_parameters(Parameters &parameters);
};

/// Everything that decides what is computed. A parameter file and a C++ caller fill in the same.
struct SolverSettings
{
  unsigned int dimension = 2;
  ProblemSettings problem;
  MeshSettings mesh;
  DiscretizationSettings discretization;
  IterationSettings iteration;
  RefinementSettings refinement;
  StoppingSettings stopping;
  /// The points at which u is reported in Result::probes. Others near a point source do not get
  /// their accuracy.
  std::vector<Position> probe_points;
  /// The key Output/Error estimates.
  bool estimates_errors = true;

  void add_parameters(Parameters &parameters);
};
} // namespace fixfem
