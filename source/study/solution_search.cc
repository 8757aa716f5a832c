#include <fixfem/output/terminal.h>
#include <fixfem/study/solution_search.h>

namespace fixfem
{
namespace
{
/// More would make the report slow to draw and to read.
constexpr std::size_t most_pictured_solutions = 48;
} // namespace

std::optional<Result> SolutionSearch::execute(const RunOptions &options,
                                              const std::optional<OutputDirectory> &directory)
{
  std::size_t count = 0;
  found = find_solutions(settings, settings.study.branches.solutions, options, context.notes,
                         [&](const RefinedSolution &solution)
                         {
                           const std::string name = name_of(count++);
                           if (context.terminal != nullptr)
                             Terminal(*context.terminal).show_solution({solution.result, name});
                           if (directory)
                             write(solution, name, directory->subdirectory(name));
                         });
  if (found.empty())
    return std::nullopt;
  Result result = found[0].result;
  result.reason =
    std::to_string(count) +
    (count == 1 ? " solution was found and meets" : " solutions were found and meet") +
    " the tolerance; there may be others";
  if (options.is_interrupted && options.is_interrupted())
  {
    result.status = Status::interrupted;
    result.reason = "a signal ended the search; the solutions that were found are kept";
    result.is_success = false;
  }
  return result;
}

std::vector<FoundSolution> SolutionSearch::list() const
{
  std::vector<FoundSolution> all;
  all.reserve(found.size());
  for (const RefinedSolution &solution : found)
    all.push_back({solution.result, name_of(all.size())});
  return all;
}

std::vector<Plot> SolutionSearch::plots() const
{
  std::vector<Plot> all;
  for (std::size_t i = 0; i < std::min(found.size(), most_pictured_solutions); ++i)
    all.push_back(function_plot(name_of(i), name_of(i) + ": " + describe(found[i].result) + ".",
                                "u", found[i].solver->working_discretization().space(),
                                found[i].solver->working_solution(), requests.slice));
  return all;
}

void SolutionSearch::write(const RefinedSolution &solution, const std::string &name,
                           const OutputDirectory &folder) const
{
  ResultFiles{folder, settings, requests, context.title + ", " + name, context.notes}.write(
    *solution.solver, solution.result, {}, "");
}
} // namespace fixfem
