#pragma once

#include <optional>

namespace fixfem
{
class Parameters;

enum class EstimatorChoice
{
  automatic,
  residual,
  kelly_residual,
  kelly,
  directional
};

enum class Marking
{
  /// The fewest cells that hold a fraction of the squared indicators.
  doerfler,
  /// Those whose indicator is at least a fraction of the largest.
  maximum,
  /// A fraction of the cells.
  fixed_number,
  global
};

/// The subsection Refinement.
struct RefinementSettings
{
  EstimatorChoice estimator = EstimatorChoice::automatic;
  bool project_reaction = false;
  Marking marking = Marking::doerfler;
  std::optional<double> fraction;
  double coarsen_fraction = 0;
  bool anisotropic = true;
  bool balance_at_vertices = true;

  void add_parameters(Parameters &parameters);
};
} // namespace fixfem
