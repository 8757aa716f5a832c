#pragma once

#include <fixfem/base/notes.h>

#include <filesystem>
#include <iosfwd>
#include <vector>

namespace fixfem
{
/// A directory of results. It lists what fixfem wrote in the file `.fixfem-files`, so that a later
/// run can remove exactly that. Files appear whole or not at all.
///
/// Its functions are called on all ranks together, unless they say otherwise, and throw
/// OutputError.
class OutputDirectory
{
public:
  using Writer = std::function<void(std::ostream &)>;

  /// Creates the directory, and makes sure that it can be written to.
  OutputDirectory(std::filesystem::path path, Notes notes);

  const std::filesystem::path &path() const { return location; }

  /// Removes the results of earlier runs, except those whose name `keep` accepts.
  void clear(const std::function<bool(const std::string &)> &keep = {}) const;

  /// Lists names as fixfem's. A file of someone else that has one of them is renamed, not lost.
  void claim(const std::vector<std::string> &names) const;

  /// Claims the name, and writes the file on the first rank.
  void write(const std::string &name, const std::string &content) const;

  /// Writes a claimed file on this rank alone. A durable one reaches the disk before it appears.
  void write_here(const std::string &name, const Writer &writer, bool durable = false) const;

  OutputDirectory subdirectory(const std::string &name) const;

  /// What a file is called while it is being written.
  static constexpr const char *unfinished = ".part";

private:
  std::filesystem::path location;
  mutable Notes notes;
};

/// Waits until the file or directory is on the disk.
void synchronize(const std::filesystem::path &path);

/// "007", for file names.
std::string padded(std::size_t number);
} // namespace fixfem
