#pragma once

#include <fixfem/linear/solver_choice.h>

#include <functional>
#include <memory>
#include <optional>
#include <string>

namespace fixfem
{
class Parameters;

enum class Method
{
  /// Anderson, then Newton once the measured contraction is poor.
  automatic,
  zarantonello,
  anderson,
  newton,
  /// One that the program has added; see register_iteration().
  registered,
  kacanov
};

/// Which solution is wanted where there may be several.
enum class Seek
{
  /// One at which the energy has a minimum.
  stable,
  /// The one that Newton's method leads to from the initial guess.
  nearest
};

class IterationMethod;
struct IterationInput;

/// Lets `Method = name` select the iterations that `factory` makes, one for each mesh. Call it
/// before parameters are read. Throws std::invalid_argument if the name is taken.
void register_iteration(
  const std::string &name,
  std::function<std::unique_ptr<IterationMethod>(const IterationInput &)> factory);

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
  /// The name of the method, if it is a registered one.
  std::string registered_method = {};
  Seek seek = Seek::stable;

  void add_parameters(Parameters &parameters);
};
} // namespace fixfem
