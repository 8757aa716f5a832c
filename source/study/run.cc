#include <fixfem/base/communicator.h>
#include <fixfem/base/errors.h>
#include <fixfem/output/archive.h>
#include <fixfem/output/branch_checkpoint.h>
#include <fixfem/output/branch_files.h>
#include <fixfem/output/solution_files.h>
#include <fixfem/output/terminal.h>
#include <fixfem/study/branch_study.h>
#include <fixfem/study/identity.h>
#include <fixfem/study/run.h>
#include <fixfem/study/solution_search.h>
#include <fixfem/study/time_study.h>
#include <fixfem/study/tracking.h>

namespace fixfem
{
namespace
{

/// Up to here, the energy and the true error of a step take a few milliseconds.
constexpr std::size_t unknowns_of_a_small_mesh = 50000;

/// Whether a resumed run must share this key with the saved one.
bool defines_the_problem(const std::string &key)
{
  const std::string section = key.substr(0, key.find('/'));
  return section.rfind(SpeciesSettings::kind, 0) == 0 || section == "Dimension" ||
         section == "Problem" || section == "Mesh" || section == "Discretization";
}

std::string describe_mesh(const Solver &solver)
{
  return "cycle " + std::to_string(solver.history().meshes.size()) + ", " +
         std::to_string(solver.working_discretization().space().dofs.n_unknowns()) + " unknowns";
}
} // namespace

Run::Run(const Settings &given, RunContext given_context)
  : context(std::move(given_context)), settings(given)
{
  const Evaluator evaluate = settings.evaluator();
  const std::vector<Position> probe_points =
    settings.output.probe_points(settings.dimension, evaluate);
  const bool has_time = settings.problem.time.end.has_value();
  if (has_time)
    TimeStudy::check(settings);
  settings.study.branches.check(settings);
  if (settings.study.branches.solutions > 1 &&
      (settings.output.checkpoint || settings.study.tracking))
    throw InputError("Study/Solutions",
                     "each solution has meshes of its own, so there is neither `Checkpoint` nor "
                     "`Tracking`. An interrupted search keeps the solutions that it has found.");

  if (settings.problem.callable_reaction() && (context.resume || settings.output.checkpoint))
    throw InputError("Problem/Reaction",
                     "a checkpoint cannot tell whether a function of the caller is still the "
                     "same, so such a run can be neither saved for resuming nor resumed.");
  if (const std::filesystem::path other =
        settings.output.directory / (has_time ? Checkpoint::file_name : TimeCheckpoint::file_name);
      context.resume && std::filesystem::exists(other))
    ArchiveFile::refuse(other, std::string("it is from a different problem, which ") +
                                 (has_time ? "had no" : "had") + " Time/End");
  if (context.resume)
    checkpoint = Checkpoint::load(settings.output.directory);
  // What `auto` meant when the run began holds until its end.
  DiscretizationSettings &elements = settings.discretization;
  if (checkpoint && checkpoint->mesh.shape == settings.mesh.cells)
  {
    if (!elements.degree && !elements.adaptive_degree && checkpoint->mesh.degrees.empty())
      elements.degree = checkpoint->options.degree;
    settings.mesh.reads_plain_file = checkpoint->reads_plain_file;
    elements.adaptive_degree = !elements.degree;
    elements.norm_weight = elements.norm_weight.value_or(checkpoint->norm_weight);
  }
  if (settings.study.tracking && settings.problem.species.size() > 1)
    throw InputError("Study/Tracking", "the theorems that it tracks are those of a single "
                                       "equation, so it does not go with several species.");
  if (settings.study.tracking && elements.is_adaptive())
    throw InputError(
      "Study/Tracking",
      "the study compares iterations in fixed spaces, so it needs a number in `Degree`.");
  elements.allows_adaptive_degree = !settings.study.tracking;
  if (settings.study.branches.solutions > 1)
    static_cast<SolverSettings &>(settings) = seeking_nearest(settings);
  settings.probe_points = probe_points;
  Setup setup(settings, context.notes);
  static_cast<SolverSettings &>(settings) = setup.settings;
  const Fingerprint values = input_values(settings);
  for (const auto &[key, value] : values)
    if (defines_the_problem(key))
      fingerprint[key] = value;
  identity = identity_of(values);
  if (context.resume)
    identity_before = earlier_identity(given).value_or(identity);
  if (settings.study.tracking)
    check_tracking(setup, settings.study);
  if (checkpoint)
  {
    // An older version knew fewer keys, and behaved as their defaults do.
    for (const auto &[key, value] : input_values(Settings()))
      if (key == "Problem/Coordinates" || key == "Problem/Tables" || key == "Problem/Periodic" ||
          key == "Problem/Point sources" || key == "Mesh/Scale")
        checkpoint->fingerprint.emplace(key, value);
    add_later_keys(checkpoint->fingerprint, fingerprint);
    checkpoint->check(fingerprint);
    checkpoint->adopt(setup);
  }

  if (!settings.study.branches.follow.empty())
    branch = std::make_unique<BranchStudy>(settings, values, context.resume);

  if (has_time)
    in_time = std::make_unique<TimeStudy>(settings, std::move(setup), values, context);
  else
    solver = std::make_unique<Solver>(std::move(setup), context.notes);
  const Space &space =
    in_time ? in_time->evolution().space() : solver->working_discretization().space();
  check_inside(this->setup().problem.domain, space, probe_points, "Output/Probes", "",
               context.notes);
  requests.emplace(settings.output, this->setup(), space, evaluate, context.notes);
}

Run::~Run() = default;

const Setup &Run::setup() const
{
  return in_time ? in_time->evolution().setup() : solver->setup();
}

std::optional<Report> Run::earlier_report() const
{
  const std::filesystem::path &path = settings.output.directory;
  std::optional<Outcome> outcome = read_finished_outcome(path / "summary.json", identity);
  if (!outcome)
    outcome = read_finished_outcome(path / "summary.json", identity_before);
  if (ranks::any(!outcome || !std::filesystem::exists(path / "convergence.csv")))
    return std::nullopt;
  Report report{context.title, Report::describe(settings, setup().problem.domain), {}, {}, {}, {}};
  report.add(outcome.value(),
             ConvergenceTable::from_csv(read_bytes(path / "convergence.csv", SIZE_MAX),
                                        requests.value().layout));
  return report;
}

void Run::prepare_directory()
{
  // Clearing the directory takes as long as a small solve, so one rank does both at once.
  preparation = std::async(
    ranks::count() == 1 ? std::launch::async : std::launch::deferred,
    [this, first_stale = "solution-" + padded(solver->history().meshes.size()),
     communicator = ranks::communicator()]
    {
      const ranks::Scope scope(communicator);
      directory->clear(
        [&](const std::string &name)
        {
          return (branch && branch->has_checkpoint() &&
                  (name == BranchCheckpoint::file_name || name == "branch.csv")) ||
                 (checkpoint && (Checkpoint::owns(name) ||
                                 (name.rfind("solution-", 0) == 0 && name < first_stale)));
        });
      directory->write("parameters.prm", settings.print());
    });
  if (ranks::count() > 1)
    finish_preparation();
}

Report Run::execute(const std::function<OutputDirectory()> &open_directory)
{
  if (const std::optional<Report> earlier =
        context.resume && !context.keeps_solutions ? earlier_report() : std::nullopt)
  {
    if (context.terminal != nullptr)
      *context.terminal << "already finished: " << earlier->outcomes[0].reason << std::endl;
    return *earlier;
  }
  if (checkpoint)
  {
    checkpoint->restore(*solver);
    clock = Stopwatch(checkpoint->seconds);
  }
  else if (context.resume && !in_time && !(branch && branch->has_checkpoint()))
    context.notes.note("",
                       "there is no checkpoint to resume, so the run starts from its first mesh");
  if (open_directory)
    directory = open_directory();
  if (in_time)
    return in_time->execute(directory, requests.value(), identity, clock);
  if (directory)
    prepare_directory();

  result =
    solve({settings.output.certify, {}, context.is_interrupted, clock, false, context.is_overdue});
  finish_preparation();
  if (directory && result.status == Status::interrupted && !search &&
      !settings.problem.callable_reaction())
    Checkpoint::save(*directory, *solver, fingerprint, clock.seconds());
  if (settings.study.tracking && result.status != Status::diverged &&
      result.status != Status::interrupted)
    track_iteration();
  has_followed = branch && result.is_success;
  if (has_followed)
    branch->execute(*solver, directory, requests.value(), context, result);
  if (branch || search)
    result.seconds = clock.seconds();

  context.show_activity("writing the results");
  Report report = directory ? final_solver().profile().time(Phase::output, [&]
                                                            { return write_results(*directory); })
                            : bare_report(result, requests.value());
  if (context.terminal != nullptr)
    Terminal(*context.terminal).show_result(final_solver(), result, study_results());
  return report;
}

const Solver &Run::final_solver() const
{
  return search && !search->solutions().empty() ? *search->solutions()[0].solver : *solver;
}

StudyResults Run::study_results() const
{
  StudyResults study;
  if (has_followed)
    study.branches = branch->branches();
  // The plain iteration may find what the search did not.
  if (search && study.solutions.emplace(search->list()).empty() && result.is_success)
    study.solutions->push_back({result, "."});
  return study;
}

Report Run::write_results(const OutputDirectory &target)
{
  if (!tracking.empty())
    target.write("tracking.csv", tracking);
  Additions additions{study_results(), {}};
  if (has_followed)
    additions.plots = branch->show(target, requests.value());
  else if (search && settings.output.report)
    additions.plots = search->plots();
  return ResultFiles{target, settings, requests.value(), context.title, context.notes}.write(
    final_solver(), result, additions, identity);
}

Report Run::save(const OutputDirectory &target)
{
  if (in_time)
    return in_time->save(target, requests.value(), identity);
  if (!on_meshes.empty() && on_meshes.begin()->first > 0)
    throw OutputError("a resumed run has kept only its later meshes. All its files are in " +
                      settings.output.directory.string());
  begin_anew(target, settings);
  for (const auto &[cycle, solution] : on_meshes)
    solution.write(target, "solution-" + padded(cycle));
  if (!on_meshes.empty())
    write_solution_list(target, on_meshes.size());
  if (has_followed)
    target.write("branch.csv", branch_csv(branch->branches(), requests.value().layout));
  for (std::size_t i = 0; search && i < search->solutions().size(); ++i)
  {
    const std::string name = SolutionSearch::name_of(i);
    search->write(search->solutions()[i], name, target.subdirectory(name));
  }
  return write_results(target);
}

Answer Run::answer()
{
  const Requests &asked = requests.value();
  Answer own = in_time ? in_time->answer(asked, identity)
                       : answer_of(final_solver(), result, asked, study_results(), identity);
  own.save = [run = shared_from_this()](const std::filesystem::path &path)
  { run->save(OutputDirectory(path, run->context.notes)); };
  if (!tracking.empty())
    own.tables["tracking"] = tracking;
  if (has_followed)
  {
    own.tables["branch"] = branch_csv(own.branches.emplace(branch->branches()), asked.layout);
    own.at_special_points = branch->special_solutions();
  }
  if (search && search->solutions().empty() && result.is_success)
    own.solutions = {own};
  for (std::size_t i = 0; search && i < search->solutions().size(); ++i)
  {
    const RefinedSolution &found = search->solutions()[i];
    own.solutions.push_back(answer_of(*found.solver, found.result, asked, {}, ""));
    own.solutions.back().save = [run = shared_from_this(), i](const std::filesystem::path &path)
    {
      const OutputDirectory target(path, run->context.notes);
      target.clear();
      run->search->write(run->search->solutions()[i], SolutionSearch::name_of(i), target);
    };
  }
  return own;
}

Result Run::solve(RunOptions options)
{
  std::optional<Terminal> terminal;
  if (context.terminal != nullptr)
    terminal.emplace(*context.terminal).show_setup(solver->setup());
  // Whether the noise of a table is harmless is found out for one solution only.
  options.smooths_tables =
    settings.study.branches.solutions <= 1 && !branch && !settings.study.tracking;
  options.measured_unknowns =
    settings.output.measured_steps == MeasuredSteps::all ? SIZE_MAX
    : settings.output.measured_steps == MeasuredSteps::last || !settings.studies_the_method()
      ? 0
      : unknowns_of_a_small_mesh;
  context.show_activity("solving");
  if (settings.study.branches.solutions > 1)
  {
    finish_preparation();
    search = std::make_unique<SolutionSearch>(settings, requests.value(), context);
    if (const std::optional<Result> found = search->execute(options, directory))
      return *found;
  }
  options.observers = {this};
  if (terminal)
    options.observers.push_back(&*terminal);
  return solver->run(options);
}

void Run::finish_preparation()
{
  if (preparation.valid())
    preparation.get();
}

void Run::step_finished(const Solver &current)
{
  const std::vector<StepRecord> &steps = current.history().steps;
  const auto taken =
    std::find_if(steps.rbegin(), steps.rend(),
                 [&](const StepRecord &step) { return step.cycle != steps.back().cycle; }) -
    steps.rbegin();
  context.show_activity(describe_mesh(current) + ", step " + std::to_string(taken + 1) +
                        ", estimate " + to_text(steps.back().estimate(), 3));
}

void Run::mesh_begun(const Solver &current)
{
  context.show_activity(describe_mesh(current) + ", step 1");
  if (!directory || !settings.output.checkpoint)
    return;
  finish_preparation();
  current.profile().time(Phase::output, [&]
                         { Checkpoint::save(*directory, current, fingerprint, clock.seconds()); });
}

void Run::mesh_finished(const Solver &current)
{
  context.show_activity(current.history().steps.back().action == Action::stop
                          ? "checking the result and finding its error bars"
                          : "refining the mesh");
  if (context.keeps_solutions && settings.output.solution == SolutionOutput::all)
  {
    // A run that starts again counts its cycles anew.
    const std::size_t cycle = current.history().meshes.back().cycle;
    on_meshes.erase(on_meshes.lower_bound(cycle), on_meshes.end());
    on_meshes.emplace(cycle, current);
  }
  if (!directory)
    return;
  finish_preparation();
  current.profile().time(
    Phase::output,
    [&]
    {
      directory->write(
        "convergence.csv",
        to_csv({ConvergenceTable::from(current.history(), requests.value().layout)}));
      directory->write("history.csv", history_csv(current.history()));
      if (settings.output.solution == SolutionOutput::all)
      {
        write_solution(*directory, "solution-" + padded(current.history().meshes.back().cycle),
                       current);
        write_solution_list(*directory, current.history().meshes.size());
      }
    });
}

void Run::track_iteration()
{
  try
  {
    const std::vector<TrackingRow> rows = track(solver->setup(), settings.study);
    tracking = tracking_csv(rows);
    if (!std::all_of(rows.begin(), rows.end(), std::mem_fn(&TrackingRow::holds)))
      context.notes.warn("Study/Tracking", "a bound in tracking.csv fails: c and L do not hold on "
                                           "the range of the iterates, or the errors are rounding");
  }
  catch (const Divergence &divergence)
  {
    result.status = Status::diverged;
    result.reason = std::string("in the tracking study, ") + divergence.what();
    result.is_success = false;
  }
}
} // namespace fixfem
