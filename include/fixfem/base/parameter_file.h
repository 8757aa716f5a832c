#pragma once

#include <fixfem/base/notes.h>
#include <fixfem/base/parameters.h>

#include <filesystem>
#include <string>
#include <vector>

namespace fixfem
{
/// One value from a parameter file or the command line.
struct Assignment
{
  /// As declared: "Problem/Epsilon".
  std::string key;
  std::string value;
  /// "layer.prm:4", for messages.
  std::string origin;
  /// What a relative path in the value starts from.
  std::filesystem::path directory;
};

/// The assignments of a .prm or JSON file and of the files that it includes, in order. It checks
/// the keys against `declared`, not the values. Throws InputError with the file and the line.
std::vector<Assignment> read_parameter_file(const std::filesystem::path &path,
                                            const Parameters &declared, Notes &notes);

/// The assignment "Section/Key=value" of the option --set.
Assignment read_option(const std::string &text, const Parameters &declared);
} // namespace fixfem
