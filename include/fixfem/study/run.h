#pragma once

#include <fixfem/output/checkpoint.h>
#include <fixfem/output/report.h>
#include <fixfem/study/results.h>
#include <fixfem/study/settings.h>

#include <future>

namespace fixfem
{
class BranchStudy;
class SolutionSearch;
class TimeStudy;

/// One run from its settings to the files in its directory, or to an Answer.
class Run : public std::enable_shared_from_this<Run>, private Observer
{
public:
  /// Checks all input, and with `resume` the checkpoint, and writes nothing. Throws InputError.
  Run(const Settings &given, RunContext context);
  ~Run() override;

  /// Solves and writes the results or, on resuming a finished run, reads them. Returns a report of
  /// the one run. Without a function it writes nothing, and the report is bare. Throws OutputError.
  Report execute(const std::function<OutputDirectory()> &open_directory);

  /// Before execute(), this allows the next two after it. A finished run is then solved again.
  void keep_solutions() { context.keeps_solutions = true; }
  /// The run must be held by a shared pointer, which the answer shares.
  Answer answer();
  /// Writes what execute() writes, but for checkpoints. Throws OutputError.
  Report save(const OutputDirectory &target);

  const Settings &used_settings() const { return settings; }

private:
  void mesh_begun(const Solver &current) override;
  void mesh_finished(const Solver &current) override;
  void step_finished(const Solver &current) override;

  /// Waits until the directory is cleared and has parameters.prm.
  void finish_preparation();
  const Setup &setup() const;
  std::optional<Report> earlier_report() const;
  void prepare_directory();
  void track_iteration();
  /// The run of the solver, or the search for several solutions.
  Result solve(RunOptions options);
  /// The one that `result` is of.
  const Solver &final_solver() const;
  StudyResults study_results() const;
  /// Writes all that waits for the end of the run.
  Report write_results(const OutputDirectory &target);

  Stopwatch clock;
  RunContext context;
  /// With the values that `auto` stood for.
  Settings settings;
  Fingerprint fingerprint;
  /// A checksum of all the input, and the one that an earlier release gave it.
  std::string identity, identity_before;

  std::optional<Checkpoint> checkpoint;
  std::unique_ptr<Solver> solver;
  std::optional<Requests> requests;
  std::unique_ptr<BranchStudy> branch;
  std::unique_ptr<SolutionSearch> search;
  /// In time, it takes the place of the solver.
  std::unique_ptr<TimeStudy> in_time;

  Result result;
  bool has_followed = false;
  /// The text of tracking.csv, and the kept solutions for `Solution = all` by their cycles.
  std::string tracking;
  std::map<std::size_t, KeptSolution> on_meshes;

  std::optional<OutputDirectory> directory;
  /// It is the last member, so that it ends before the others go.
  std::future<void> preparation;
};
} // namespace fixfem
