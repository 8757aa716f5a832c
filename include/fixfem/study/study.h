#pragma once

#include <fixfem/study/run.h>

namespace fixfem
{
/// What a parameter file asks for: one run, or a sweep of them.
class Study
{
public:
  /// Checks the input of all runs, and writes nothing. Throws InputError with the file and line.
  Study(std::vector<Assignment> assignments, RunContext context);

  std::size_t n_runs() const { return std::max<std::size_t>(1, sweep.size()); }

  /// The runs in their order, up to the one that was interrupted, if any. Throws OutputError.
  Report execute();

private:
  std::unique_ptr<Run> prepare(std::size_t run) const;
  Report execute_sweep();

  std::vector<Assignment> assignments;
  RunContext context;
  Settings settings;
  std::vector<std::vector<Assignment>> sweep;
  std::unique_ptr<Run> only_run;
};
} // namespace fixfem
