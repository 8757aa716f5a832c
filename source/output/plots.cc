#include <fixfem/base/text.h>
#include <fixfem/output/escape.h>
#include <fixfem/output/plots.h>

namespace fixfem
{
namespace
{
constexpr const char *log_axes =
  "set logscale xy\nset format xy '10^{%T}'\nset grid\nset xlabel 'unknowns'\n";

constexpr const char *root_axes =
  "set logscale y\nset format y '10^{%T}'\nset grid\nset xlabel 'unknowns^{1/3}'\n";

/// A logarithmic axis has no place for zero.
std::string positive(const std::optional<double> &value)
{
  return value > 0. ? to_text(*value, 9) : "NaN";
}

bool has_positive(const std::vector<ConvergenceTable> &tables, const std::string &name)
{
  for (const ConvergenceTable &table : tables)
    for (const std::optional<double> &value : table.column(name))
      if (value > 0.)
        return true;
  return false;
}

/// A block for each run, whose headings are the labels of the curves.
std::string table_data(const std::vector<ConvergenceTable> &tables)
{
  std::string data;
  for (const ConvergenceTable &table : tables)
  {
    data += "unknowns " +
            escape::gnuplot_heading(table.swept.empty() ? "estimate" : table.label()) +
            " error effectivity\n";
    const std::array columns = {table.column("unknowns"), table.column("estimate"),
                                table.column("error"), table.column("effectivity")};
    for (std::size_t i = 0; i < table.rows.size(); ++i)
      data += join({positive(columns[0][i]), positive(columns[1][i]), positive(columns[2][i]),
                    positive(columns[3][i])},
                   " ") +
              "\n";
    data += "\n\n";
  }
  return data;
}

/// Ranges from one power of ten to another keep labels on the axes however short the run.
std::string decades(const char axis, const Range &range)
{
  return std::string("set ") + axis + "range [1e" +
         to_text(std::floor(std::log10(range.lower) - 0.01)) + ":1e" +
         to_text(std::ceil(std::log10(range.upper) + 0.01)) + "]\n";
}

Range positive_range(const std::vector<ConvergenceTable> &tables,
                     const std::vector<std::string> &names)
{
  Range range = Range::empty();
  for (const ConvergenceTable &table : tables)
    for (const std::string &name : names)
      for (const std::optional<double> &value : table.column(name))
        if (value > 0.)
          range = range.hull(*value);
  return range;
}
} // namespace

std::vector<Plot> convergence_plots(const std::vector<ConvergenceTable> &all_tables,
                                    const double optimal_rate)
{
  std::vector<ConvergenceTable> tables;
  std::copy_if(all_tables.begin(), all_tables.end(), std::back_inserter(tables),
               [](const ConvergenceTable &table) { return has_positive({table}, "estimate"); });
  if (tables.empty())
    return {};

  const bool is_sweep = !tables[0].swept.empty(), has_errors = has_positive(tables, "error");
  const std::string each_run = "for [i=0:" + std::to_string(tables.size() - 1) + "] data index i ";
  const std::string color =
    "lc palette frac " +
    (tables.size() > 1 ? "i/" + std::to_string(tables.size() - 1) + "." : std::string("0"));
  // With an adaptive degree the error falls along a straight line over the cube root of the
  // unknowns.
  const bool is_exponential =
    std::all_of(tables.begin(), tables.end(), std::mem_fn(&ConvergenceTable::has_adaptive_degree));
  const Range unknowns = positive_range(tables, {"unknowns"});
  const std::string x = is_exponential ? "using (column(1)**(1./3)):" : "using 1:";
  const std::string frame =
    (is_exponential
       ? root_axes + ("set xrange [" + to_text(std::floor(0.9 * std::cbrt(unknowns.lower))) + ":" +
                      to_text(std::ceil(1.1 * std::cbrt(unknowns.upper))) + "]\n")
       : log_axes + decades('x', unknowns)) +
    "set palette defined (0 '#2b3a9c', 1 '#1a9aa0', 2 '#6aa81e', 3 "
    "'#e09000', 4 '#c0182c')\nunset colorbox\n" +
    (tables.size() > 24 ? "set key off\n"
     : is_sweep         ? "set key outside right top noenhanced\n"
                        : "set key top right noenhanced\n");
  const ConvergenceTable &first = tables[0];

  std::string definitions, curves = each_run + x + "2 with linespoints " + color +
                                    " lw 2 pt 7 ps 0.6 title columnheader(2)";
  if (has_errors)
    curves += ", \\\n     " + each_run + x + "3 with linespoints " + color + " dt 2 pt 6 ps 0.6 " +
              (is_sweep ? "notitle" : "title 'error'");
  if (!is_exponential)
  {
    definitions = "optimal(n) = " + to_text(0.5 * first.column("estimate").back().value_or(1)) +
                  " * (n / " + to_text(first.column("unknowns").back().value_or(1)) + ")**(-" +
                  to_text(optimal_rate) + " * 1.0)\n";
    curves +=
      ", \\\n     optimal(x) lc 'black' dt 3 title 'slope -" + to_text(optimal_rate, 3) + "'";
  }
  std::vector<Plot> plots = {
    {"convergence",
     std::string("The estimate") + (has_errors ? " and, dashed, the error" : "") +
       (is_exponential
          ? " against the cube root of the unknowns. Exponential convergence is a straight line."
          : " against the unknowns, with the optimal slope."),
     frame + decades('y', positive_range(tables, {"estimate", "error"})) + "set ylabel 'estimate" +
       (has_errors ? " and error" : "") + "'\n" + definitions + "plot " + curves + "\n",
     table_data(tables)}};
  if (has_positive(tables, "effectivity"))
    plots.push_back({"effectivity", "The effectivity: the estimate divided by the error.",
                     frame + "unset logscale y\nset format y '%g'\nset yrange [0:" +
                       to_text(1.2 * positive_range(tables, {"effectivity"}).upper) +
                       "]\nset ylabel 'estimate / error'\nplot " + each_run + x +
                       "4 with linespoints " + color + " lw 2 pt 7 ps 0.6 " +
                       (is_sweep ? "title columnheader(2)\n" : "notitle\n"),
                     table_data(tables)});
  return plots;
}

std::vector<Plot> step_plots(const History &history, const double theta)
{
  std::string data = "# step eta_fem eta_fp refined\n";
  Range range = Range::empty();
  for (const StepRecord &step : history.steps)
  {
    data += join({std::to_string(step.step), positive(step.eta_fem), positive(step.eta_fp),
                  step.action == Action::refine ? "1" : "0"},
                 " ") +
            "\n";
    for (const double value : {step.eta_fem, step.eta_fp})
      range = value > 0 ? range.hull(value) : range;
  }
  if (!range.is_bounded())
    return {};
  return {
    {"steps",
     "The two errors at each step. The mesh is refined when that of the iteration falls below " +
       to_text(theta) + " times that of the mesh.",
     "set logscale y\nset format y '10^{%T}'\nset grid\nset xlabel 'step'\nset key outside top "
     "center horizontal\n" +
       decades('y', range) + "set xrange [-0.5:" + std::to_string(history.steps.size()) +
       "-0.5]\n" + (history.steps.size() < 12 ? "set xtics 1\n" : "") +
       "plot data using 1:2 with linespoints lc '#2b3a9c' lw 2 pt 7 ps 0.5 title 'η (mesh)', \\\n"
       "     data using 1:3 with linespoints lc '#e09000' lw 2 pt 7 ps 0.5 title 'η_{FP} "
       "(iteration)', \\\n"
       "     data using 1:($4 > 0 ? $2 : NaN) with points lc '#c0182c' pt 6 ps 1.5 title "
       "'refinement'\n",
     data}};
}
} // namespace fixfem
