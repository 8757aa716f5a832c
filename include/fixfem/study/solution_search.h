#pragma once

#include <fixfem/branches/solutions.h>
#include <fixfem/study/results.h>

namespace fixfem
{
/// The part of a run that looks for several solutions, each with a folder of its own.
class SolutionSearch
{
public:
  /// All three must outlive it.
  SolutionSearch(const Settings &settings, const Requests &requests, RunContext &context)
    : settings(settings), requests(requests), context(context)
  {
  }

  /// With a directory, it writes each solution at once. Returns the result of the first, with the
  /// outcome of the search; or nothing if there is none.
  std::optional<Result> execute(const RunOptions &options,
                                const std::optional<OutputDirectory> &directory);

  const std::vector<RefinedSolution> &solutions() const { return found; }

  /// Their results with the names of their folders.
  std::vector<FoundSolution> list() const;
  std::vector<Plot> plots() const;

  /// Writes the files of one into a directory. Throws OutputError.
  void write(const RefinedSolution &solution, const std::string &name,
             const OutputDirectory &folder) const;

  /// That of the folder of a solution, which counts from zero.
  static std::string name_of(std::size_t number) { return "solution-" + padded(number + 1); }

private:
  const Settings &settings;
  const Requests &requests;
  RunContext &context;
  std::vector<RefinedSolution> found;
};
} // namespace fixfem
