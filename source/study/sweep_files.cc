#include <fixfem/output/shown_table.h>
#include <fixfem/study/sweep.h>
#include <fixfem/study/sweep_files.h>

namespace fixfem
{
SweepFiles::SweepFiles(const Settings &settings, const std::vector<std::vector<Assignment>> &runs,
                       RunContext given_context, std::optional<OutputDirectory> given_directory)
  : settings(settings), runs(runs), context(std::move(given_context)),
    directory(std::move(given_directory))
{
  report.title = context.title;
  report.problem = Report::describe(settings, {});
  report.problem.emplace_back("swept, in place of the above", settings.study.sweep);
  if (!directory)
    return;
  directory->clear(
    [&](const std::string &name)
    { return context.resume && name.rfind("run-", 0) == 0 && name < name_of(runs.size()); });
  Settings repeatable = settings;
  repeatable.study.sweep = sweep_text(runs);
  repeatable.output.directory = directory->path();
  directory->write("parameters.prm", repeatable.print());
}

Report SweepFiles::collect(
  const std::function<std::pair<Report, Settings>(std::size_t, const Opener &)> &execute)
{
  std::vector<Figure> last_figures;
  for (std::size_t i = 0; i < runs.size(); ++i)
  {
    ConvergenceTable &table = report.tables.emplace_back();
    for (const Assignment &assignment : runs[i])
      table.swept.emplace_back(assignment.key, assignment.value);
    if (context.terminal != nullptr)
      *context.terminal << (i > 0 ? "\n" : "") << name_of(i) << " of " << runs.size() << ": "
                        << table.label() << std::endl;

    const auto [own, used] = execute(
      i, directory ? Opener([&] { return directory->subdirectory(name_of(i)); }) : Opener());
    table.swept = std::exchange(table, own.tables[0]).swept;
    report.outcomes.push_back(own.outcomes[0]);
    dimensions.insert(used.dimension);
    is_a_study = is_a_study || used.studies_the_method();
    last_figures = own.figures;
    if (directory)
      write_tables(*directory, report.tables);
    if (own.outcomes[0].status == Status::interrupted)
      return report;
  }

  if (context.terminal != nullptr)
    *context.terminal
      << '\n'
      << ShownTable::of_sweep(report.tables, ShownTable::Selection::brief).plain_text()
      << std::flush;
  if (directory && settings.output.report)
    write_report(last_figures);
  return report;
}

void SweepFiles::write_report(const std::vector<Figure> &last_figures)
{
  std::vector<Plot> plots = sweep_plots(report.tables);
  const std::vector<Plot> convergence = convergence_plots(
    report.tables, dimensions.size() == 1 ? std::optional(*dimensions.begin()) : std::nullopt,
    is_a_study); // Without quantities, the sweep is about the convergence.
  plots.insert(report.tables[0].layout.quantities.empty() ? plots.begin() : plots.end(),
               convergence.begin(), convergence.end());
  for (Plot &plot : plots)
    plot.leads = true;
  report.figures = draw(directory->subdirectory("plots"), plots, context.notes);
  for (const Figure &figure : last_figures)
    if (std::none_of(plots.begin(), plots.end(),
                     [&](const Plot &plot) { return plot.name == figure.name; }))
      report.figures.push_back({figure.name, report.tables.back().label() + ". " + figure.caption,
                                figure.image, false, figure.film});
  directory->write("report.html", report.html());
}
} // namespace fixfem
