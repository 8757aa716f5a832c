#pragma once

#include <fixfem/branches/records.h>
#include <fixfem/output/kept_solution.h>
#include <fixfem/time/evolution.h>

namespace fixfem
{
/// All that a run has found, in memory.
struct Answer
{
  /// That of the run. For a branch, its status and its reason are those of the whole branch.
  Result result;
  /// In a sweep, the keys and values that tell this run from the others.
  std::vector<std::pair<std::string, std::string>> swept;

  /// That of solution.vtu. It is null if the run has none, as after a divergence.
  std::shared_ptr<const KeptSolution> solution;

  /// In time: the rows of series.csv, and the solutions at the start and at the output times.
  TimeSeries series;
  KeptSolutions at_times;

  /// With Study/Follow: the branches, and the solution at each of their special points.
  std::optional<Branches> branches;
  KeptSolutions at_special_points;

  /// With Study/Solutions: those that were found.
  std::vector<Answer> solutions;

  /// The text of summary.json, and those of the CSV files by their names without the ending.
  std::string summary;
  std::map<std::string, std::string> tables;

  /// Writes the files that the command line writes for this run. Throws OutputError.
  std::function<void(const std::filesystem::path &directory)> save;
};

/// The same for all that a parameter file asks for.
struct Answers
{
  /// One, or those of a sweep in their order.
  std::vector<Answer> runs;
  /// For a sweep, "sweep" and the joint "convergence". Otherwise it is empty.
  std::map<std::string, std::string> tables;

  std::function<void(const std::filesystem::path &directory)> save;
};
} // namespace fixfem
