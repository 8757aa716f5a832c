#pragma once

#include <fixfem/output/checkpoint.h>
#include <fixfem/output/report.h>
#include <fixfem/study/settings.h>

#include <future>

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
};

/// One run from its settings to the files in its directory.
class Run : private Observer
{
public:
  /// Checks all input, and with `resume` the checkpoint, and writes nothing. Throws InputError.
  Run(const Settings &given, RunContext context);

  /// Solves and writes the results or, on resuming a finished run, reads them. Returns a report of
  /// the one run. Throws OutputError.
  Report execute(const std::function<OutputDirectory()> &open_directory);

  /// The order of convergence in the unknowns that the elements can reach.
  double optimal_rate() const
  {
    return static_cast<double>(solver->setup().degree()) / settings.dimension;
  }

private:
  void mesh_begun(const Solver &current) override;
  void mesh_finished(const Solver &current) override;

  /// Waits until the directory is cleared and has parameters.prm.
  void finish_preparation();
  std::optional<Report> earlier_report() const;
  void write_tracking(Result &result);
  std::vector<Figure> draw_figures(const Result &result);

  Stopwatch clock;
  RunContext context;
  /// With the values that `auto` stood for.
  Settings settings;
  Fingerprint fingerprint;
  /// A checksum of all the input.
  std::string identity;
  std::vector<Position> probe_points;
  std::optional<Checkpoint> checkpoint;
  std::optional<Solver> solver;
  std::optional<OutputDirectory> directory;
  /// It is the last member, so that it ends before the others go.
  std::future<void> preparation;
};

/// Writes convergence.csv, convergence.txt and convergence.tex.
void write_tables(const OutputDirectory &directory, const std::vector<ConvergenceTable> &tables);
} // namespace fixfem
