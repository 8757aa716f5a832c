#include <fixfem/base/interruption.h>
#include <fixfem/base/rounding.h>
#include <fixfem/discretization/measures/functionals.h>
#include <fixfem/output/branch_checkpoint.h>
#include <fixfem/output/branch_files.h>
#include <fixfem/output/solution_files.h>
#include <fixfem/output/terminal.h>
#include <fixfem/study/branch_study.h>

namespace fixfem
{
namespace
{
constexpr std::size_t most_pictures = 12;

/// The keys that a resumed branch must share with the saved one.
Fingerprint keys_of_branch(Fingerprint input)
{
  for (auto entry = input.begin(); entry != input.end();)
  {
    const std::string &key = entry->first;
    const bool may_change = (key.rfind("Output/", 0) == 0 && key != "Output/Quantities") ||
                            key.find("/Maximum") != std::string::npos ||
                            key == "Study/Switch branches";
    entry = may_change ? input.erase(entry) : std::next(entry);
  }
  return input;
}
} // namespace

BranchStudy::BranchStudy(const Settings &settings, Fingerprint input, const bool resume)
  : settings(settings), family(settings, settings.study.branches.follow),
    fingerprint(keys_of_branch(std::move(input)))
{
  if (resume)
    saved = BranchCheckpoint::load(settings.output.directory, fingerprint);
}

void BranchStudy::execute(const Solver &solver, const std::optional<OutputDirectory> &directory,
                          const Requests &requests, const RunContext &context, Result &result)
{
  Follower follower(family, settings.study.branches);
  saved ? follower.resume(*saved)
        : follower.start(
            sampler_of(solver.working_discretization().space(), solver.working_solution()));
  state = follower.saved_state();
  const Branches &branches = state.branches;

  std::size_t n_rows = 0, n_endings = 0;
  bool is_full = false;
  Stopwatch since_saved;
  const auto save = [&]
  {
    if (!directory)
      return;
    directory->write("branch.csv", branch_csv(branches, requests.layout));
    if (settings.output.checkpoint || is_interrupted)
      BranchCheckpoint::save(*directory, fingerprint, state);
    since_saved = Stopwatch();
  };
  const auto advance = [&]
  {
    try
    {
      const Abandonment abandonment(context.is_overdue);
      const bool goes_on = follower.advance();
      const Abandonment never;
      state = follower.saved_state();
      return goes_on;
    }
    catch (const Abandoned &)
    {
      is_interrupted = true;
      return false;
    }
  };
  do
  {
    if (context.terminal != nullptr)
      Terminal(*context.terminal).show_points(branches, n_rows, n_endings);
    n_rows = branches.points.size();
    context.show_activity("point " + std::to_string(n_rows) + " of the branches");
    n_endings = branches.endings.size();
    is_interrupted = context.is_interrupted && context.is_interrupted();
    is_full = n_rows >= settings.study.branches.maximum_points && !follower.is_finished();
    if (since_saved.seconds() > 1)
      save();
  } while (!is_interrupted && !is_full && advance());
  save();

  if (is_interrupted)
    std::tie(result.status, result.reason) =
      std::pair(Status::interrupted, "a signal ended the branch; --resume continues it");
  else if (is_full || !state.failure.empty())
    std::tie(result.status, result.reason) =
      std::pair(Status::limit,
                !state.failure.empty()
                  ? state.failure
                  : "Maximum points = " + std::to_string(settings.study.branches.maximum_points) +
                      " was reached on a branch");
  else
    result.reason =
      "every point of the branch" +
      std::string(n_endings > 1 ? "es meets the tolerance"
                                : " meets the tolerance, and " + branches.endings.front());
  result.is_success = result.status == Status::converged;
}

std::vector<Plot> BranchStudy::show(const OutputDirectory &directory,
                                    const Requests &requests) const
{
  std::vector<Plot> plots = branch_plots(state.branches, requests.layout);
  for (Plot &plot :
       is_interrupted ? std::vector<Plot>() : show_special_points(directory, requests.slice))
    plots.push_back(std::move(plot));
  return plots;
}

KeptSolutions BranchStudy::special_solutions() const
{
  KeptSolutions solutions;
  for (const FollowerState::Site &site : state.sites)
  {
    MovingMesh mesh(family, site.mesh.fitted_at);
    const std::vector<Vector> functions = mesh.restore(site.mesh);
    mesh.move_to(site.coordinate);
    solutions.push_back(
      std::make_shared<KeptSolution>(std::make_shared<Problem>(mesh.setup().problem),
                                     settings.stopping, mesh.space(), functions[0]));
  }
  return solutions;
}

std::vector<Plot> BranchStudy::show_special_points(const OutputDirectory &directory,
                                                   const std::optional<Plane> &slice) const
{
  std::vector<Plot> plots;
  std::array<std::size_t, 3> counts{};
  const bool is_written = settings.output.solution != SolutionOutput::none;
  for (std::size_t i = 0; i < state.sites.size() &&
                          (is_written || (settings.output.report && plots.size() < most_pictures));
       ++i)
  {
    const SpecialPoint &special = state.branches.special_points[i];
    const SpecialPoint::Kind filed = special.listed_kind(!settings.problem.species.empty());
    const std::array names = {"fold-", "bifurcation-", "hopf-"};
    const std::string kind = special.kind_name(),
                      name = names[static_cast<std::size_t>(filed)] +
                             padded(++counts[static_cast<std::size_t>(filed)]),
                      where = " at the " + kind + " " + describe(state.branches, special) + ".";
    MovingMesh mesh(family, state.sites[i].mesh.fitted_at);
    const std::vector<Vector> functions = mesh.restore(state.sites[i].mesh);
    if (is_written)
    {
      mesh.move_to(state.sites[i].coordinate);
      write_solution(directory, name, mesh.setup(), mesh.space(), functions[0]);
    }
    if (!settings.output.report || plots.size() >= most_pictures)
      continue;
    const std::string symbol = mesh.setup().problem.symbol();
    if (const Range range = nodal_range(mesh.space(), functions[0]);
        range.width() > rounding::of_file * range.magnitude())
      plots.push_back(
        function_plot(name, "The solution" + where, symbol, mesh.space(), functions[0], slice));
    if (!special.is_fold)
      plots.push_back(function_plot(name + "-mode",
                                    "The mode that turns unstable or stable" + where, "mode",
                                    mesh.space(), functions[1], slice));
  }
  return plots;
}
} // namespace fixfem
