// The plots of the convergence of runs.
#include <fixfem/base/text.h>
#include <fixfem/output/axes.h>
#include <fixfem/output/escape.h>
#include <fixfem/output/plots.h>

namespace fixfem
{
namespace
{
/// A logarithmic axis has no place for zero.
std::string positive(const std::optional<double> &value)
{
  return value > 0. ? to_text(*value, 9) : "NaN";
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

/// The swept key, if any, whose runs are points of one curve: one that says where to stop, or else
/// the last one if no run has a curve of its own.
std::optional<std::size_t> key_along_curves(const std::vector<ConvergenceTable> &tables)
{
  const auto &swept = tables[0].swept;
  for (std::size_t key = swept.size(); key-- > 0;)
    if (const std::string &name = swept[key].first; name == "Stopping/Tolerance" ||
                                                    name == "Stopping/Maximum unknowns" ||
                                                    name == "Stopping/Maximum cycles")
      return key;
  for (std::size_t key = swept.size(); key-- > 0;)
    if (const std::string &name = swept[key].first;
        (name == "Mesh/Initial refinement" || name == "Discretization/Degree" ||
         name == "Mesh/File") &&
        std::all_of(tables.begin(), tables.end(),
                    [](const ConvergenceTable &table) { return table.rows.size() == 1; }))
      return key;
  return std::nullopt;
}

/// The outcomes of the runs that differ only in that key, as the rows of one table.
std::vector<ConvergenceTable> joined(const std::vector<ConvergenceTable> &tables,
                                     const std::size_t key)
{
  std::vector<ConvergenceTable> curves;
  for (const ConvergenceTable &table : tables)
  {
    ConvergenceTable own{table.swept, {}, table.layout};
    own.swept.erase(own.swept.begin() + static_cast<std::ptrdiff_t>(key));
    const auto same =
      std::find_if(curves.begin(), curves.end(),
                   [&](const ConvergenceTable &curve) { return curve.swept == own.swept; });
    (same == curves.end() ? curves.emplace_back(own) : *same).rows.push_back(table.rows.back());
  }
  return curves;
}

/// Draws columns of some tables against each other, with a colour for each table.
class Curves
{
public:
  explicit Curves(std::vector<ConvergenceTable> given) : tables(std::move(given))
  {
    for (const ConvergenceTable &table : tables)
    {
      // The heading of the estimate is the label of the curve.
      data += "unknowns " +
              escape::gnuplot_heading(table.swept.empty() ? "estimate" : table.label()) +
              " error effectivity cost iterations\n";
      for (const ConvergenceTable::Row &row : table.rows)
        for (const std::string name :
             {"unknowns", "estimate", "error", "effectivity", "cost", "iterations"})
          data += positive(row[table.layout.place(name)]) + (name == "iterations" ? "\n" : " ");
      data += "\n\n";
    }
  }

  bool has(const std::string &name) const { return positive_range(tables, {name}).is_bounded(); }
  bool is_sweep() const { return !tables[0].swept.empty(); }

  /// With an adaptive degree the error falls along a straight line over the cube root of the
  /// unknowns.
  bool is_exponential() const
  {
    return std::all_of(tables.begin(), tables.end(),
                       std::mem_fn(&ConvergenceTable::has_adaptive_degree));
  }

  std::string frame(const std::string &against, const bool as_root) const
  {
    const Range range = positive_range(tables, {against});
    return (as_root ? linear_axis("x", {std::floor(0.9 * std::cbrt(range.lower)),
                                        std::ceil(1.1 * std::cbrt(range.upper))})
                    : logarithmic_axis("x", range)) +
           "set xlabel '" +
           (against == "cost" ? "cost: the unknowns of all steps so far"
            : as_root         ? "unknowns^{1/3}"
                              : "unknowns") +
           "'\nset grid\n" +
           "set palette defined (0 '#2b3a9c', 1 '#1a9aa0', 2 '#6aa81e', 3 '#e09000', 4 "
           "'#c0182c')\nunset colorbox\n" +
           (tables.size() > 24 ? "set key off\n"
            : is_sweep()       ? "set key outside right top noenhanced\n"
                               : "set key top right noenhanced\n");
  }

  std::string each(const std::string &columns, const std::string &style) const
  {
    return "for [i=0:" + std::to_string(tables.size() - 1) + "] data index i using " + columns +
           " with linespoints " + colour("i") + " " + style;
  }

  /// The estimate and the error against the unknowns or the cost.
  std::string errors(const std::string &against, const bool as_root,
                     const std::optional<unsigned int> dimension) const
  {
    const std::string x = against == "cost" ? "5:" : as_root ? "(column(1)**(1./3)):" : "1:";
    return frame(against, as_root) +
           logarithmic_axis("y", positive_range(tables, {"estimate", "error"})) +
           "set ylabel 'estimate" + (has("error") ? " and error" : "") + "'\nplot " +
           each(x + "2", "lw 2 pt 7 ps 0.6 title columnheader(2)") +
           (has("error")
              ? ", \\\n     " + each(x + "3", std::string("dt 2 pt 6 ps 0.6 ") +
                                                (is_sweep() ? "notitle" : "title 'error'"))
              : "") +
           (dimension ? slopes(against, *dimension) : "") + "\n";
  }

  /// The degrees that some table has on all its meshes, each with the last such table.
  std::map<double, std::size_t> fixed_degrees() const
  {
    std::map<double, std::size_t> degrees;
    for (std::size_t i = 0; i < tables.size(); ++i)
      if (const Range own = positive_range({tables[i]}, {"degree"});
          !tables[i].has_adaptive_degree() && own.width() == 0)
        degrees[own.lower] = i;
    return degrees;
  }

  std::vector<ConvergenceTable> tables;
  std::string data;

private:
  std::string colour(const std::string &number) const
  {
    return "lc palette frac " +
           (tables.size() > 1 ? number + "/" + std::to_string(tables.size() - 1) + "." : "0");
  }

  /// For each degree, a line below the end of its curve.
  std::string slopes(const std::string &against, const unsigned int dimension) const
  {
    std::string lines;
    const std::map<double, std::size_t> degrees = fixed_degrees();
    for (const auto &[degree, i] : degrees)
    {
      const ConvergenceTable &table = tables[i];
      const Range range = positive_range({table}, {against});
      const std::string rate = to_text(degree / dimension, 3), end = to_text(range.upper) + " * 1.";
      lines += ", \\\n     (x >= " + to_text(std::min(range.lower, range.upper / 10)) +
               " && x <= " + end + " ? " +
               to_text(0.5 * table.column("estimate").back().value_or(1)) + " * (x / (" + end +
               "))**(-" + rate + " * 1.) : NaN) " +
               (degrees.size() > 1 ? colour(std::to_string(i)) : "lc 'black'") +
               " dt 3 lw 1.5 title 'slope \u2212" + rate + "'";
    }
    return lines;
  }
};
} // namespace

std::vector<Plot> convergence_plots(const std::vector<ConvergenceTable> &all_tables,
                                    const std::optional<unsigned int> dimension,
                                    const bool with_cost)
{
  std::vector<ConvergenceTable> tables;
  std::copy_if(all_tables.begin(), all_tables.end(), std::back_inserter(tables),
               [](const ConvergenceTable &table)
               { return positive_range({table}, {"estimate"}).is_bounded(); });
  if (tables.empty())
    return {};
  const std::optional<std::size_t> key = key_along_curves(tables);
  const Curves curves(key ? joined(tables, *key) : tables);
  const bool as_root = curves.is_exponential();
  const std::string subject = std::string("The estimate") +
                              (curves.has("error") ? " and, dashed, the error" : ""),
                    ending = std::string(dimension && !curves.fixed_degrees().empty()
                                           ? ", with the optimal slope."
                                           : ".") +
                             (key ? " Each point is the last mesh of a run." : ""),
                    x = as_root ? "(column(1)**(1./3)):" : "1:",
                    style = std::string("lw 2 pt 7 ps 0.6 ") +
                            (curves.is_sweep() ? "title columnheader(2)\n" : "notitle\n");

  std::vector<Plot> plots = {
    {"convergence",
     subject + (as_root ? " against the cube root of the unknowns" + ending +
                            " Exponential convergence is a straight line."
                        : " against the unknowns" + ending),
     curves.errors("unknowns", as_root, dimension), curves.data}};
  // On one mesh, the cost is only the unknowns times the steps.
  if (with_cost && std::any_of(curves.tables.begin(), curves.tables.end(),
                               [](const ConvergenceTable &table) { return table.rows.size() > 1; }))
  {
    plots.push_back({"cost", subject + " against the cost" + ending,
                     curves.errors("cost", false, dimension), curves.data});
    const double most = positive_range(curves.tables, {"iterations"}).upper;
    plots.push_back({"steps-per-mesh", "The steps on each mesh.",
                     curves.frame("unknowns", false) +
                       linear_axis("y", {0, std::ceil(1.1 * most)}) +
                       (most < 10 ? "set ytics 1\n" : "") + "set ylabel 'steps'\nplot " +
                       curves.each("1:6", style),
                     curves.data});
  }
  if (curves.has("effectivity"))
    plots.push_back(
      {"effectivity", "The effectivity: the estimate divided by the error.",
       curves.frame("unknowns", as_root) +
         linear_axis("y", {0, 1.2 * positive_range(curves.tables, {"effectivity"}).upper}) +
         "set ylabel 'estimate / error'\nplot " + curves.each(x + "4", style),
       curves.data});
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
     "set grid\nset xlabel 'step'\nset key outside top "
     "center horizontal\n" +
       logarithmic_axis("y", range) + "set xrange [-0.5:" + std::to_string(history.steps.size()) +
       "-0.5]\n" + (history.steps.size() < 12 ? "set xtics 1\n" : "") +
       "plot data using 1:2 with linespoints lc '#2b3a9c' lw 2 pt 7 ps 0.5 title 'η (mesh)', \\\n"
       "     data using 1:3 with linespoints lc '#e09000' lw 2 pt 7 ps 0.5 title 'η_{FP} "
       "(iteration)', \\\n"
       "     data using 1:($4 > 0 ? $2 : NaN) with points lc '#c0182c' pt 6 ps 1.5 title "
       "'refinement'\n",
     data}};
}
} // namespace fixfem
