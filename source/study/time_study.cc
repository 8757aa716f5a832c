#include <fixfem/base/errors.h>
#include <fixfem/base/text.h>
#include <fixfem/output/archive.h>
#include <fixfem/output/solution_files.h>
#include <fixfem/output/terminal.h>
#include <fixfem/study/time_study.h>

#include <boost/format.hpp>

namespace fixfem
{
namespace
{
/// series.csv is written anew each time, so its rows wait this long for others. Between two output
/// times, a checkpoint is written after that many seconds.
constexpr double seconds_between_series = 0.2, seconds_between_checkpoints = 20;

const char *const row_layout = "%14s %8s %9s %10s %7s %10s %10s %8s %9s";

/// Whether a resumed run may change this key.
bool leaves_the_series(const std::string &key)
{
  const std::set<std::string> keys = {
    "Output/Solution",        "Output/Report",  "Output/Checkpoint", "Output/Lines",
    "Output/Slice",           "Output/Columns", "Output/Rates",      "Output/Reference values",
    "Iteration/Linear solver"};
  return keys.count(key) > 0 || key.rfind("Stopping/M", 0) == 0;
}

bool is_series_file(const std::string &name)
{
  return name.rfind("solution", 0) == 0 || name == "series.csv";
}
} // namespace

void TimeStudy::check(const Settings &settings)
{
  const auto refuse_if = [](const bool is_wrong, const std::string &key, const std::string &cause)
  {
    if (is_wrong)
      throw InputError(key, cause + ", so it does not go with Time/End.");
  };
  refuse_if(!settings.study.branches.follow.empty(), "Study/Follow",
            "a branch consists of steady states");
  refuse_if(settings.study.branches.solutions > 1, "Study/Solutions",
            "the search is for steady states");
  refuse_if(settings.study.tracking, "Study/Tracking",
            "its theorems are about a stationary equation");
  refuse_if(settings.output.certify, "Output/Certify",
            "the certified bound is that of a stationary equation");
}

TimeStudy::TimeStudy(const Settings &settings, Setup setup, const Fingerprint &input,
                     RunContext &context)
  : settings(settings), context(context)
{
  for (const auto &[key, value] : input)
    if (!leaves_the_series(key))
      fingerprint[key] = value;
  const std::filesystem::path &path = settings.output.directory;
  const std::optional<TimeCheckpoint> saved =
    context.resume ? TimeCheckpoint::load(path, fingerprint) : std::nullopt;
  if (saved)
    saved->adopt(setup);
  run = std::make_unique<Evolution>(std::move(setup), context.notes);
  if (saved && !run->restore(saved->state))
    ArchiveFile::refuse(path / TimeCheckpoint::file_name,
                        "its cells give another mesh with this deal.II");
  is_resumed = saved.has_value();
  earlier_seconds = saved ? saved->seconds : 0;
}

void TimeStudy::take_picture(const Space &space, const Vector &u, const double time,
                             const std::size_t number)
{
  const std::vector<double> &outputs = run->setup().problem.schedule.value().outputs;
  if (settings.output.report)
    pictures->take(run->setup(), space, u, time, number,
                   number == outputs.size() ||
                     (number > 0 && run->series()[number - 1].time != outputs[number - 1]));
}

void TimeStudy::keep_solution()
{
  const std::size_t number = run->series().size();
  const double time = number == 0 ? run->time() : run->series().back().time;
  if (context.keeps_solutions)
  {
    if (!kept_problem)
      kept_problem = std::make_shared<Problem>(run->setup().problem);
    if (number == 0)
      kept.clear();
    kept.push_back(std::make_shared<KeptSolution>(kept_problem, settings.stopping, run->space(),
                                                  run->solution(), time));
  }
  if (!directory)
    return;
  take_picture(run->space(), run->solution(), time, number);
  if (settings.output.solution != SolutionOutput::none)
    write_solution(*directory, "solution-" + padded(number), run->setup(), run->space(),
                   run->solution());
}

void TimeStudy::write_series()
{
  if (!directory)
    return;
  const TimeSeries &series = run->series();
  directory->write("series.csv", series_csv(run->setup(), series));
  std::vector<double> times = {run->setup().problem.schedule->span.lower};
  std::transform(series.begin(), series.end(), std::back_inserter(times),
                 std::mem_fn(&SeriesRow::time));
  if (settings.output.solution != SolutionOutput::none)
    write_solution_list(*directory, times);
  n_written_rows = series.size();
  since_series = Stopwatch();
}

void TimeStudy::started(const Evolution &evolution)
{
  marks.fill({clock.seconds(), evolution.time()});
  if (context.terminal != nullptr && !evolution.misses().empty())
    *context.terminal << "at t = " << to_text(evolution.misses().back().row.time)
                      << " the error was " << to_text(evolution.misses().back().excess, 2)
                      << " times the tolerance, so the run starts again with more careful steps"
                      << std::endl;
  evolution.profile().time(
    Phase::output,
    [&]
    {
      if (directory && (n_written_rows > 0 || !evolution.misses().empty()))
        directory->clear([](const std::string &name)
                         { return !is_series_file(name) && name != TimeCheckpoint::file_name; });
      keep_solution();
      write_series();
    });
  n_saved_rows = 0;
}

std::string TimeStudy::time_left() const
{
  const auto [seconds, time] = marks[0];
  const double left = (clock.seconds() - seconds) *
                      (run->setup().problem.schedule->span.upper - run->time()) /
                      (run->time() - time);
  return !(left < 1e7) ? "-"
         : left < 100  ? (boost::format("%.1f s") % std::abs(left)).str()
         : left < 6000 ? to_text(std::round(left / 60)) + " min"
                       : to_text(left / 3600, 2) + " h";
}

void TimeStudy::show_row(const SeriesRow &row) const
{
  const MeshRecord &mesh = row.mesh;
  const auto short_form = [](const std::optional<double> &value)
  { return value ? (boost::format("%.3e") % *value).str() : "-"; };
  std::ostream &out = *context.terminal;
  out << boost::format(row_layout) % to_text(row.time, 8) % row.time_steps % mesh.cells %
           mesh.unknowns %
           (std::to_string(mesh.lowest_degree) + "-" + std::to_string(mesh.degree)) %
           short_form(mesh.estimate) % short_form(mesh.error) %
           (boost::format("%.3f") % mesh.seconds) % time_left();
  for (const Estimated &quantity : mesh.quantities)
    for (const Quantity &goal : run->setup().goals)
      if (goal.name == quantity.name)
        out << "  " << quantity.name << " = " << to_text(quantity);
  out << std::endl;
}

void TimeStudy::output_reached(const Evolution &evolution)
{
  if (context.terminal != nullptr)
    show_row(evolution.series().back());
  evolution.profile().time(Phase::output, [&] { keep_solution(); });
}

void TimeStudy::step_finished(Evolution &evolution)
{
  if (clock.seconds() > 2 * marks[1][0])
    marks = {marks[1], {clock.seconds(), evolution.time()}};
  context.show_activity("t = " + to_text(evolution.time()) + ", step " +
                        std::to_string(evolution.time_steps()) + ", " +
                        std::to_string(evolution.space().dofs.n_unknowns()) + " unknowns, about " +
                        time_left() + " left");
  if (!directory)
    return;
  const std::size_t n_rows = evolution.series().size();
  const bool saves =
    settings.output.checkpoint &&
    (n_rows > n_saved_rows || ranks::any(since_checkpoint.seconds() > seconds_between_checkpoints));
  evolution.profile().time(
    Phase::output,
    [&]
    {
      if (n_rows > n_written_rows &&
          (saves || ranks::any(since_series.seconds() > seconds_between_series)))
        write_series();
      if (!saves)
        return;
      TimeCheckpoint::save(*directory, evolution, fingerprint, clock.seconds());
      n_saved_rows = n_rows;
      since_checkpoint = Stopwatch();
    });
}

Report TimeStudy::write_results(const Requests &requests, const std::string &identity)
{
  const Setup &setup = run->setup();
  write_series();
  Report report{context.title,
                Report::describe(settings, setup.problem.domain),
                main_results(setup, result, {}),
                {},
                {},
                {}};
  report.requested = requested_results(result);
  report.add(outcome_of(result), ConvergenceTable::from(result.history, requests.layout));
  write_tables(*directory, report.tables);

  if (result.is_success && settings.output.solution != SolutionOutput::none)
    write_solution(*directory, "solution", setup, run->space(), run->solution());
  std::vector<LineSamples> lines;
  for (const Line &line : result.is_success ? requests.lines : std::vector<Line>())
    directory->write("line-" + line.name + ".csv",
                     lines.emplace_back(setup.problem.domain, run->space(), run->solution(), line)
                       .csv(setup.problem.names));
  if (settings.output.report && result.status != Status::interrupted)
  {
    std::vector<Plot> plots = pictures->plots(setup.problem);
    for (Plot &plot : series_plots(setup, run->series()))
      plots.push_back(std::move(plot));
    for (const LineSamples &line : lines)
      for (unsigned int k = 0; k < setup.problem.n_species(); ++k)
        plots.push_back(line_plot(line, setup.problem.of_species(k)));
    for (Plot &plot : result.is_success ? solution_plots(setup, run->space(), run->solution(),
                                                         run->series().back().mesh, requests)
                                        : std::vector<Plot>())
    {
      plot.caption = "At the last time. " + plot.caption;
      plot.leads = false;
      plots.push_back(std::move(plot));
    }
    report.figures = draw(directory->subdirectory("plots"), plots, context.notes);
    directory->write("report.html", report.html());
  }
  // Last, because it marks the run as finished.
  directory->write("summary.json", summary_json(setup, result, report.tables[0], {}, identity));
  return report;
}

void TimeStudy::prepare_directory()
{
  directory->clear(
    [&](const std::string &name)
    {
      const std::string stem = "solution-";
      return is_resumed &&
             (name == TimeCheckpoint::file_name ||
              (name.rfind(stem, 0) == 0 &&
               std::strtoul(name.c_str() + stem.size(), nullptr, 10) <= n_saved_rows));
    });
  directory->write("parameters.prm", settings.print());
  if (is_resumed)
    write_series();
}

void TimeStudy::show_heading() const
{
  const Setup &setup = run->setup();
  const Problem &problem = setup.problem;
  *context.terminal << setup.mesh.dim << "D, "
                    << (setup.has_adaptive_degree() ? "adaptive degree"
                                                    : "Q" + std::to_string(setup.degree()))
                    << ", "
                    << (problem.is_system() ? std::to_string(problem.n_species()) + " species"
                                            : "eps = " + to_text(problem.epsilon))
                    << ", t in " << to_text(problem.schedule->span)
                    << (ranks::count() > 1 ? ", " + std::to_string(ranks::count()) + " ranks\n"
                                           : "\n");
  for (const auto &[kind, names] : named_parts(problem.domain))
    *context.terminal << kind << ": " << names << '\n';
  *context.terminal << boost::format(row_layout) % "time" % "steps" % "cells" % "unknowns" %
                         "degrees" % "estimate" % "error" % "seconds" % "time left"
                    << std::endl;
}

Report TimeStudy::execute(std::optional<OutputDirectory> given, const Requests &requests,
                          const std::string &identity, const Stopwatch &since_start)
{
  directory = std::move(given);
  pictures.emplace(requests.slice);
  clock = is_resumed ? Stopwatch(earlier_seconds) : since_start;
  if (is_resumed)
  {
    marks.fill({clock.seconds(), run->time()});
    n_saved_rows = run->series().size();
  }
  else if (context.resume)
    context.notes.note(
      "", "there is no checkpoint to resume, so the run starts from its initial value");
  if (directory)
    prepare_directory();
  if (context.terminal != nullptr)
    show_heading();
  context.show_activity("taking up the initial value");
  result = run->run({{this}, context.is_interrupted, clock});
  if (directory && result.status == Status::interrupted)
    TimeCheckpoint::save(*directory, *run, fingerprint, clock.seconds());
  context.show_activity("writing the results");
  Report report = directory ? run->profile().time(Phase::output,
                                                  [&] { return write_results(requests, identity); })
                            : bare_report(result, requests);
  if (context.terminal != nullptr)
    Terminal(*context.terminal).show_result(run->setup(), run->profile(), result);
  return report;
}

Answer TimeStudy::answer(const Requests &requests, const std::string &identity) const
{
  KeptSolutions at_times = kept;
  // A checkpoint from the end leaves no step to take.
  if (result.is_success && at_times.empty())
    at_times.push_back(std::make_shared<KeptSolution>(
      std::make_shared<Problem>(run->setup().problem), settings.stopping, run->space(),
      run->solution(), run->series().back().time));
  Answer answer = answer_of(run->setup(), result, result.is_success ? at_times.back() : nullptr,
                            requests, {}, identity);
  answer.series = run->series();
  answer.at_times = std::move(at_times);
  answer.tables["series"] = series_csv(run->setup(), run->series());
  return answer;
}

Report TimeStudy::save(const OutputDirectory &target, const Requests &requests,
                       const std::string &identity)
{
  if (is_resumed)
    throw OutputError(
      "a resumed run in time has kept only its later solutions. All its files are in " +
      settings.output.directory.string());
  begin_anew(target, settings);
  directory = target;
  pictures.emplace(requests.slice);
  for (std::size_t i = 0; i < kept.size(); ++i)
  {
    take_picture(kept[i]->space(), kept[i]->coefficients(), kept[i]->time().value(), i);
    if (settings.output.solution != SolutionOutput::none)
      kept[i]->write(target, "solution-" + padded(i));
  }
  if (!kept.empty())
    kept_problem->set_time(kept.back()->time().value());
  return write_results(requests, identity);
}
} // namespace fixfem
