#pragma once

#include <fixfem/base/parameters.h>
#include <fixfem/base/position.h>

#include <filesystem>
#include <vector>

namespace fixfem
{

enum class SolutionOutput
{
  last,
  all,
  none
};

/// What the rates of the rounded tables are against.
enum class RateBase
{
  /// The unknowns or, with an adaptive degree, their cube root in an exponent.
  automatic,
  unknowns,
  cost,
  cell_size
};

/// Which steps get an energy and a true error in history.csv.
enum class MeasuredSteps
{
  /// In a study of the method those on small meshes, and the last on each other.
  automatic,
  all,
  last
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
  std::string lines, slice, reference_values, columns;
  RateBase rates = RateBase::automatic;
  MeasuredSteps measured_steps = MeasuredSteps::automatic;

  void add_parameters(Parameters &parameters);

  /// Throws InputError unless each has `dim` coordinates.
  std::vector<Position> probe_points(unsigned int dim, const Evaluator &evaluate = {}) const;
};

/// A point with `dim` coordinates. Without `evaluate` they cannot use constants. Throws InputError
/// for the key.
Position read_point(const std::string &key, const std::string &text, unsigned int dim,
                    const Evaluator &evaluate);
} // namespace fixfem
