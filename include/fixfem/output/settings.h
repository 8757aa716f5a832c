#pragma once

#include <fixfem/base/position.h>

#include <filesystem>
#include <vector>

namespace fixfem
{
class Parameters;

enum class SolutionOutput
{
  last,
  all,
  none
};

/// The subsection Output.
struct OutputSettings
{
  std::filesystem::path directory = "output";
  std::string probes;
  SolutionOutput solution = SolutionOutput::last;
  bool report = true;
  bool certify = false;
  bool checkpoint = false;

  void add_parameters(Parameters &parameters);

  /// Throws InputError unless each has `dim` coordinates.
  std::vector<Position> probe_points(unsigned int dim) const;
};
} // namespace fixfem
