#pragma once

#include <fixfem/branches/follower.h>
#include <fixfem/output/checkpoint.h>
#include <fixfem/study/results.h>

namespace fixfem
{
/// The part of a run that follows its branches, with their files.
class BranchStudy
{
public:
  /// `input` has the values of all keys. Checks the key Follow and, with `resume`, the checkpoint.
  /// Throws InputError.
  BranchStudy(const Settings &settings, Fingerprint input, bool resume);

  bool has_checkpoint() const { return saved.has_value(); }

  /// Follows the branches from the solution of a solver, and makes the outcome of `result` theirs.
  /// With a directory, it writes branch.csv and the checkpoint as it goes. Throws OutputError.
  void execute(const Solver &solver, const std::optional<OutputDirectory> &directory,
               const Requests &requests, const RunContext &context, Result &result);

  // These are for the time after execute().

  const Branches &branches() const { return state.branches; }

  /// Writes the solutions at the special points, and returns the pictures for the report.
  std::vector<Plot> show(const OutputDirectory &directory, const Requests &requests) const;

  KeptSolutions special_solutions() const;

private:
  std::vector<Plot> show_special_points(const OutputDirectory &directory,
                                        const std::optional<Plane> &slice) const;

  const Settings &settings;
  Family family;
  Fingerprint fingerprint;
  std::optional<FollowerState> saved;
  /// A point that is abandoned leaves the follower in no state, so this is a copy of the last one.
  FollowerState state;
  bool is_interrupted = false;
};
} // namespace fixfem
