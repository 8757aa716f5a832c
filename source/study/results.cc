#include <fixfem/output/shown_table.h>
#include <fixfem/output/solution_files.h>
#include <fixfem/output/tex_tables.h>
#include <fixfem/study/results.h>

namespace fixfem
{
namespace
{
bool leaves_a_solution(const Result &result)
{
  return result.norm && result.status != Status::diverged && !result.history.meshes.empty();
}
} // namespace

Answer answer_of(const Setup &setup, const Result &result,
                 std::shared_ptr<const KeptSolution> solution, const Requests &requests,
                 const StudyResults &study, const std::string &identity)
{
  Answer answer;
  answer.result = result;
  const ConvergenceTable table = ConvergenceTable::from(result.history, requests.layout);
  answer.summary = summary_json(setup, result, table, study, identity);
  answer.tables["convergence"] = to_csv({table});
  for (const Line &line : solution ? requests.lines : std::vector<Line>())
    answer.tables["line-" + line.name] =
      LineSamples(setup.problem.domain, solution->space(), solution->coefficients(), line)
        .csv(setup.problem.names);
  answer.solution = std::move(solution);
  return answer;
}

Answer answer_of(const Solver &solver, const Result &result, const Requests &requests,
                 const StudyResults &study, const std::string &identity)
{
  Answer answer =
    answer_of(solver.setup(), result,
              leaves_a_solution(result) ? std::make_shared<KeptSolution>(solver) : nullptr,
              requests, study, identity);
  answer.tables["history"] = history_csv(result.history);
  return answer;
}

Report bare_report(const Result &result, const Requests &requests)
{
  Report report;
  report.add(outcome_of(result), ConvergenceTable::from(result.history, requests.layout));
  return report;
}

void begin_anew(const OutputDirectory &directory, Settings settings)
{
  directory.clear();
  settings.output.directory = directory.path();
  directory.write("parameters.prm", settings.print());
}

void write_tables(const OutputDirectory &directory, const std::vector<ConvergenceTable> &tables)
{
  directory.write("convergence.csv", to_csv(tables));
  directory.write("convergence.txt", to_plain_text(tables));
  directory.write("convergence.tex", to_tex(tables));
  if (tables.front().swept.empty())
    return;
  directory.write("sweep.csv", sweep_csv(tables));
  directory.write("sweep.txt",
                  ShownTable::of_sweep(tables, ShownTable::Selection::all).plain_text());
  directory.write("sweep.tex", sweep_tex(tables));
}

Report ResultFiles::write(const Solver &solver, const Result &result, const Additions &additions,
                          const std::string &identity) const
{
  const Setup &setup = solver.setup();
  Report report{title,
                Report::describe(settings, setup.problem.domain),
                main_results(setup, result, additions.results),
                {},
                {},
                {}};
  report.requested = requested_results(result);
  report.add(outcome_of(result), ConvergenceTable::from(result.history, requests.layout));
  write_tables(directory, report.tables);
  directory.write("history.csv", history_csv(result.history));

  const bool has_solution = leaves_a_solution(result);
  if (has_solution && settings.output.solution != SolutionOutput::none)
    write_solution(directory, "solution", solver);
  std::vector<LineSamples> lines;
  for (const Line &line : has_solution ? requests.lines : std::vector<Line>())
    directory.write("line-" + line.name + ".csv",
                    lines
                      .emplace_back(setup.problem.domain, solver.working_discretization().space(),
                                    solver.working_solution(), line)
                      .csv(setup.problem.names));

  if (settings.output.report && result.status != Status::interrupted)
  {
    std::vector<Plot> plots = additions.plots;
    const auto add = [&](const std::vector<Plot> &more)
    { plots.insert(plots.end(), more.begin(), more.end()); };
    for (Plot &plot : plots)
      plot.leads = true;
    if (has_solution)
    {
      add(solution_plots(solver, requests));
      for (const LineSamples &line : lines)
        for (unsigned int k = 0; k < setup.problem.n_species(); ++k)
          plots.push_back(line_plot(line, setup.problem.of_species(k)));
      add(mode_plots(solver, result, requests.slice));
    }
    add(convergence_plots(report.tables, settings.dimension, settings.studies_the_method()));
    add(quantity_plots(report.tables[0]));
    add(step_plots(result.history, settings.iteration.theta));
    report.figures = draw(directory.subdirectory("plots"), plots, notes);
    directory.write("report.html", report.html());
  }
  // Last, because it marks the run as finished.
  directory.write("summary.json",
                  summary_json(setup, result, report.tables[0], additions.results, identity));
  return report;
}
} // namespace fixfem
