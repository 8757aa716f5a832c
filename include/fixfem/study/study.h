#pragma once

#include <fixfem/study/run.h>

namespace fixfem
{
/// What a parameter file asks for: one run, or a sweep of them.
class Study
{
public:
  /// Checks the input of all runs, and writes nothing. A `reaction` takes the place of the key.
  /// Throws InputError with the file and line.
  Study(std::vector<Assignment> assignments, RunContext context, ArrayCallable reaction = {});

  std::size_t n_runs() const { return std::max<std::size_t>(1, sweep.size()); }

  // A study is carried out once, by one of these two. Both take the runs in their order, up to the
  // one that was interrupted, if any, and throw OutputError.

  /// Writes the results into Output/Directory, and holds one run at a time.
  Report execute();

  enum class Files
  {
    none,
    as_it_goes
  };
  /// Keeps the results, which may outlive the study. Failure to converge is a status of theirs.
  Answers solve(Files files = Files::none);

private:
  std::shared_ptr<Run> prepare(std::size_t run) const;

  std::vector<Assignment> assignments;
  RunContext context;
  ArrayCallable reaction;
  Settings settings;
  std::vector<std::vector<Assignment>> sweep;
  std::shared_ptr<Run> only_run;
};

/// Solves all that the settings ask for, in memory and without a word. Throws InputError.
Answers solve(const Settings &settings, Notes notes = Notes());
} // namespace fixfem
