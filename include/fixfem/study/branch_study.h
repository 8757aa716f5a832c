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
  /// Throws OutputError.
  Additions execute(const Solver &solver, const OutputDirectory &directory,
                    const Requests &requests, const RunContext &context, Result &result);

private:
  /// Writes the solutions at the special points, and returns their pictures.
  std::vector<Plot> show_special_points(const FollowerState &state,
                                        const OutputDirectory &directory,
                                        const std::optional<Plane> &slice) const;

  const Settings &settings;
  Family family;
  Fingerprint fingerprint;
  std::optional<FollowerState> saved;
};

/// Looks for several solutions, and writes each into a folder of its own. The first replaces
/// `solver` and `result`; if there is none, they stay as they are.
Additions search_solutions(const Settings &settings, const OutputDirectory &directory,
                           const Requests &requests, RunContext &context, const RunOptions &options,
                           std::unique_ptr<Solver> &solver, std::optional<Result> &result);
} // namespace fixfem
