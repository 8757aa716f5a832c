#pragma once

#include <fixfem/branches/follower.h>
#include <fixfem/output/checkpoint.h>

namespace fixfem
{
/// The state of the branches of a run after a point. doc/cluster.md describes the file.
struct BranchCheckpoint
{
  static constexpr const char *file_name = "checkpoint-branch";

  /// Replaces the directory's one in one step.
  static void save(const OutputDirectory &directory, const Fingerprint &fingerprint,
                   const FollowerState &state);

  /// Nothing if the directory has none. Throws InputError if it is damaged, too new, or from other
  /// settings.
  static std::optional<FollowerState> load(const std::filesystem::path &directory,
                                           const Fingerprint &wanted);
};
} // namespace fixfem
