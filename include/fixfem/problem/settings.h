#pragma once

#include <fixfem/problem/domain.h>

#include <string>

namespace fixfem
{
class Parameters;

/// The subsection Problem: -epsilon div(a grad u) = f(x, u), as the user wrote it.
struct ProblemSettings
{
  double epsilon = 1;
  std::string reaction = "1 - u";
  std::string constants;
  std::string diffusion = "1";
  std::string dirichlet;
  std::string flux;
  std::string initial_guess = "0";
  std::string exact_solution;
  bool manufacture_data = false;

  /// For C++ callers: f itself. If set, it replaces `reaction`.
  Callable reaction_function;

  Coordinates coordinates = Coordinates::cartesian;
  std::string tables;
  std::string periodic;
  std::string point_sources;
  /// The key Output/Quantities, which is written with the constants and regions of the problem.
  std::string quantities;

  /// The key Output/Sensitivities.
  std::string sensitivities = {};
  /// If it is not empty, `epsilon` is this expression in the constants, and follows them.
  std::string epsilon_formula = {};

  /// Gives `eps` or one of the constants another value.
  void set_constant(const std::string &name, double value);
  /// The same with an expression. Throws InputError if there is no constant of that name.
  void define_constant(const std::string &name, const std::string &definition);

  void add_parameters(Parameters &parameters);
};
} // namespace fixfem
