#pragma once

#include <fixfem/output/report.h>
#include <fixfem/output/requests.h>
#include <fixfem/study/settings.h>

#include <ostream>

namespace fixfem
{
/// What the command line asks of every run.
struct RunContext
{
  /// The name of the parameter file.
  std::string title;
  bool resume = false;
  /// Where progress is shown; null for none.
  std::ostream *terminal = nullptr;
  std::function<bool()> is_interrupted;
  Notes notes;
  /// See RunOptions.
  std::function<bool()> is_overdue = {};
  /// Is told in a few words what the run is doing.
  std::function<void(const std::string &)> show_activity = [](const std::string &) {};
};

/// What a study of branches or of several solutions adds to the results of a run.
struct Additions
{
  StudyResults results;
  /// They come first in the report.
  std::vector<Plot> plots;
};

/// The files of one solved problem.
struct ResultFiles
{
  /// Writes the tables, the solution, the report and, last, summary.json. Returns the report.
  /// Throws OutputError.
  Report write(const Solver &solver, const Result &result, const Additions &additions,
               const std::string &identity) const;

  const OutputDirectory &directory;
  const Settings &settings;
  const Requests &requests;
  std::string title;
  Notes &notes;
};

/// Writes convergence.csv, convergence.txt and convergence.tex, and for a sweep its own table in
/// the same forms.
void write_tables(const OutputDirectory &directory, const std::vector<ConvergenceTable> &tables);

} // namespace fixfem
