#pragma once

#include <fixfem/output/report.h>
#include <fixfem/output/requests.h>
#include <fixfem/study/answer.h>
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
  /// Whether the solutions that only pass by are copied, for an Answer.
  bool keeps_solutions = false;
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

/// The Answer of one solved problem, but for what a branch, a search or time add to it.
Answer answer_of(const Setup &setup, const Result &result,
                 std::shared_ptr<const KeptSolution> solution, const Requests &requests,
                 const StudyResults &study, const std::string &identity);
Answer answer_of(const Solver &solver, const Result &result, const Requests &requests,
                 const StudyResults &study, const std::string &identity);

/// The report of a run with its outcome and its table, and no more.
Report bare_report(const Result &result, const Requests &requests);

/// Removes the results of earlier runs, and writes parameters.prm.
void begin_anew(const OutputDirectory &directory, Settings settings);

/// Writes convergence.csv, convergence.txt and convergence.tex, and for a sweep its own table in
/// the same forms.
void write_tables(const OutputDirectory &directory, const std::vector<ConvergenceTable> &tables);

} // namespace fixfem
