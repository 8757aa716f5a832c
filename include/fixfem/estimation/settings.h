#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>

namespace fixfem
{
class Parameters;

enum class EstimatorChoice
{
  automatic,
  residual,
  kelly_residual,
  kelly,
  directional,
  /// One that the program has added; see register_estimator().
  registered
};

class Estimator;
struct EstimatorInput;

/// Lets `Estimator = name` select the estimators that `factory` makes, one for each mesh. Call it
/// before parameters are read. Throws std::invalid_argument if the name is taken.
void register_estimator(const std::string &name,
                        std::function<std::unique_ptr<Estimator>(const EstimatorInput &)> factory);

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
  /// The name of the estimator, if it is a registered one.
  std::string registered_estimator = {};

  void add_parameters(Parameters &parameters);
};
} // namespace fixfem
