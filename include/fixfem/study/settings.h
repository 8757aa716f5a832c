#pragma once

#include <fixfem/adaptive/settings.h>
#include <fixfem/base/parameter_file.h>
#include <fixfem/branches/settings.h>
#include <fixfem/output/settings.h>

namespace fixfem
{
/// The subsection Study.
struct StudySettings
{
  std::string sweep;
  bool tracking = false;
  unsigned int tracking_steps = 40;
  unsigned int tracking_refinements = 3;
  BranchSettings branches = {};

  void add_parameters(Parameters &parameters);
};

/// All that a parameter file holds.
struct Settings : SolverSettings
{
  OutputSettings output;
  StudySettings study;
  /// The values that were typed as expressions in the constants, by key. print() writes them in
  /// place of the numbers.
  std::map<std::string, std::string> formulas;

  void add_parameters(Parameters &parameters);

  /// The defaults, changed by the assignments in their order. Numbers are evaluated with the last
  /// values of the constants. Throws InputError.
  static Settings from(const std::vector<Assignment> &assignments);

  /// The reverse, for the values that are not the defaults. It leaves out a callable.
  std::vector<Assignment> assignments() const;

  /// Evaluates expressions in the constants. It reads those when it is first called.
  Evaluator evaluator() const;

  /// Whether the run looks at the method as much as at the solution. Only then is it worth the time
  /// to measure each step, and to plot the cost.
  bool studies_the_method() const;

  /// A parameter file with these values.
  std::string print(bool documented = false) const;
};

/// All keys, to look them up. They are bound to settings that nobody reads.
const Parameters &declared_keys();

/// The assignments of a parameter file, followed by those of the options "Section/Key=value".
std::vector<Assignment> read_assignments(const std::filesystem::path &file,
                                         const std::vector<std::string> &options, Notes &notes);

/// The value of an assignment, with the path of an input file made absolute.
std::string resolved_value(const Assignment &assignment);

/// "file.prm:4: " for the last assignment to a key, or an empty text.
std::string origin_of(const std::string &key, const std::vector<Assignment> &assignments);

/// The text of doc/parameters.md.
std::string parameter_manual();

/// The name of the constant that a key such as "Constants/k" sets, if it is one.
std::optional<std::string> constant_of(const std::string &key);
} // namespace fixfem
