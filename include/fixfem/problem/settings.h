#pragma once

#include <fixfem/problem/domain.h>

#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace fixfem
{
class Parameters;

/// A subsection `Species NAME`. Its members mean what they do in ProblemSettings.
struct SpeciesSettings
{
  explicit SpeciesSettings(std::string name = "") : name(std::move(name)) {}

  std::string name;

  /// A number or an expression in the constants. If it is empty, that of the problem holds.
  std::string epsilon;
  std::string reaction = "0";
  std::string diffusion = "1";
  std::string drift;
  std::string dirichlet;
  std::string flux;
  std::string initial_guess = "0";
  std::string exact_solution;
  std::string point_sources;
  std::string capacity = "1";
  std::string initial_value;

  static constexpr const char *kind = "Species";

  /// "Species c", or "Problem" without a name.
  static std::string section_of(const std::string &name)
  {
    return name.empty() ? "Problem" : kind + (" " + name);
  }

  /// The species that a key such as "Species c/Flux" belongs to, if any.
  static std::optional<std::string> named_in(const std::string &key);

  void add_parameters(Parameters &parameters);
};

/// The subsection Time.
struct TimeSettings
{
  /// Without it, the problem is stationary.
  std::optional<double> end;
  double start = 0;
  std::string output_times, stop_when;

  void add_parameters(Parameters &parameters);
};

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
  /// The same for many points at once. It goes before both.
  ArrayCallable reaction_on_arrays;

  /// One of the two, or nothing.
  ArrayCallable callable_reaction() const
  {
    return reaction_on_arrays || !reaction_function ? reaction_on_arrays
                                                    : on_arrays(reaction_function);
  }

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

  /// The velocity b in the flux epsilon a grad u - b u.
  std::string drift = {};

  /// If there are any, they take the place of u and of the members that they have too.
  std::vector<SpeciesSettings> species = {};
  /// The c in the term c du/dt, and u at the start. Both need `time.end`.
  std::string capacity = "1";
  std::string initial_value = {};
  TimeSettings time = {};

  /// Those, or else u as a species without a name. Throws InputError if both are given.
  std::vector<SpeciesSettings> unknowns() const;

  bool has_exact_solution() const;

  /// Gives `eps` or one of the constants another value.
  void set_constant(const std::string &name, double value);
  /// The same with an expression. Throws InputError if there is no constant of that name.
  void define_constant(const std::string &name, const std::string &definition);

  void add_parameters(Parameters &parameters);
};

/// Runs a job for one species. An InputError about a key of Problem that the species has too
/// becomes one about its own key.
void in_section_of(const std::string &species, const std::function<void()> &job);
} // namespace fixfem
