#pragma once

#include <fixfem/linear/solver_choice.h>

#include <optional>

namespace fixfem
{
class Parameters;

enum class Method
{
  /// Anderson, then Newton once the measured contraction is poor.
  automatic,
  zarantonello,
  anderson,
  newton
};

struct StepSize
{
  enum class Rule
  {
    /// A line search that lowers the energy.
    automatic,
    /// c / L^2.
    paper,
    given
  };

  Rule rule = Rule::automatic;
  double value = 1;
};

/// The subsection Iteration.
struct IterationSettings
{
  Method method = Method::automatic;
  StepSize step_size;
  std::optional<double> lipschitz_constant, monotonicity_constant;
  double theta = 0.5;
  SolverChoice linear_solver = SolverChoice::automatic;

  void add_parameters(Parameters &parameters);
};
} // namespace fixfem
