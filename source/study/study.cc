#include <fixfem/base/errors.h>
#include <fixfem/study/study.h>
#include <fixfem/study/sweep.h>
#include <fixfem/study/sweep_files.h>

namespace fixfem
{
namespace
{
/// Gives a callable a name in parameters.prm and the report, so that neither shows another
/// reaction.
std::vector<Assignment> naming_a_callable(std::vector<Assignment> assignments)
{
  const std::string key = "Problem/Reaction", origin = origin_of(key, assignments);
  assignments.push_back({key,
                         "a function of the caller",
                         origin.empty() ? "settings" : origin.substr(0, origin.rfind(':')),
                         {}});
  return assignments;
}

/// Runs a job, and adds to an error in a value where that value was set.
template <typename Job>
auto with_origins(const std::vector<Assignment> &assignments, const Job &job)
{
  try
  {
    return job();
  }
  catch (const InputError &error)
  {
    throw InputError(origin_of(error.key, assignments) + error.what());
  }
}
} // namespace

Study::Study(std::vector<Assignment> given, RunContext given_context, ArrayCallable given_reaction)
  : assignments(given_reaction ? naming_a_callable(std::move(given)) : std::move(given)),
    context(std::move(given_context)), reaction(std::move(given_reaction)),
    settings(Settings::from(assignments))
{
  sweep = with_origins(assignments, [&] { return expand_sweep(assignments, context.notes); });
  if (reaction && !sweep.empty() && !origin_of("Problem/Reaction", sweep[0]).empty())
    throw InputError("Study/Sweep",
                     "Problem/Reaction is a function of the caller, so it cannot be swept.");
  if (sweep.empty())
    only_run = prepare(0);
  for (std::size_t run = 0; run < sweep.size(); ++run)
    prepare(run);
}

std::shared_ptr<Run> Study::prepare(const std::size_t run) const
{
  std::vector<Assignment> all = assignments;
  RunContext own = context;
  if (!sweep.empty())
  {
    all.insert(all.end(), sweep[run].begin(), sweep[run].end());
    own.title += ", " + SweepFiles::name_of(run);
    own.show_activity = [show = context.show_activity,
                         which = "run " + std::to_string(run + 1) + " of " +
                                 std::to_string(sweep.size()) + ", "](const std::string &activity)
    { show(which + activity); };
  }
  Settings of_run = Settings::from(all);
  of_run.study.sweep.clear();
  of_run.problem.reaction_on_arrays = reaction;
  if (!sweep.empty())
    of_run.output.directory /= SweepFiles::name_of(run);
  return with_origins(all, [&] { return std::make_shared<Run>(of_run, own); });
}

Report Study::execute()
{
  const auto open = [&] { return OutputDirectory(settings.output.directory, context.notes); };
  if (sweep.empty())
    return only_run->execute(open);
  return SweepFiles(settings, sweep, context, open())
    .collect(
      [&](const std::size_t i, const SweepFiles::Opener &open_folder)
      {
        const std::shared_ptr<Run> run = prepare(i);
        Report report = run->execute(open_folder);
        return std::pair(std::move(report), run->used_settings());
      });
}

Answers Study::solve(const Files files)
{
  SweepFiles::Opener open;
  if (files == Files::as_it_goes)
    open = [&] { return OutputDirectory(settings.output.directory, context.notes); };
  Answers answers;
  std::vector<std::shared_ptr<Run>> runs;
  const auto keep = [&](const std::size_t i, const SweepFiles::Opener &open_folder)
  {
    Run &run = *runs.emplace_back(sweep.empty() ? only_run : prepare(i));
    run.keep_solutions();
    Report report = run.execute(open_folder);
    answers.runs.push_back(run.answer());
    return std::pair(std::move(report), run.used_settings());
  };
  if (sweep.empty())
  {
    keep(0, open);
    answers.save = answers.runs[0].save;
    return answers;
  }

  const Report report =
    SweepFiles(settings, sweep, context, open ? std::optional(open()) : std::nullopt).collect(keep);
  for (std::size_t i = 0; i < runs.size(); ++i)
    answers.runs[i].swept = report.tables[i].swept;
  answers.tables = {{"convergence", to_csv(report.tables)}, {"sweep", sweep_csv(report.tables)}};
  RunContext quiet;
  quiet.title = context.title;
  quiet.notes = context.notes;
  answers.save =
    [settings = settings, sweep = sweep, quiet, runs](const std::filesystem::path &path)
  {
    SweepFiles(settings, sweep, quiet, OutputDirectory(path, quiet.notes))
      .collect([&](const std::size_t i, const SweepFiles::Opener &open_folder)
               { return std::pair(runs[i]->save(open_folder()), runs[i]->used_settings()); });
  };
  return answers;
}

Answers solve(const Settings &settings, Notes notes)
{
  RunContext context;
  context.title = "fixfem";
  context.notes = std::move(notes);
  return Study(settings.assignments(), context, settings.problem.callable_reaction()).solve();
}
} // namespace fixfem
