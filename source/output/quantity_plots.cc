#include <fixfem/base/text.h>
#include <fixfem/output/escape.h>
#include <fixfem/output/plots.h>

namespace fixfem
{
namespace
{
/// The number in a swept value such as "1e-4" or "phi = 3".
std::optional<double> number_in(const std::string &value)
{
  return to_number(trim(value.substr(value.rfind('=') + 1)));
}

/// The last swept key whose values are all numbers.
std::optional<std::size_t> choose_key(const std::vector<ConvergenceTable> &tables)
{
  for (std::size_t key = tables[0].swept.size(); key-- > 0;)
    if (std::all_of(tables.begin(), tables.end(),
                    [&](const ConvergenceTable &table)
                    { return number_in(table.swept[key].second).has_value(); }) &&
        std::any_of(tables.begin(), tables.end(),
                    [&](const ConvergenceTable &table)
                    { return table.swept[key] != tables[0].swept[key]; }))
      return key;
  return std::nullopt;
}

std::string log_scale_for(const char axis, const Range &range)
{
  return range.lower > 0 && range.upper >= 50 * range.lower
           ? std::string("set logscale ") + axis + "\nset format " + axis + " '%g'\n"
           : "";
}

/// A curve for each combination of the other keys. The first block of the data holds the labels of
/// the axes.
std::optional<Plot> sweep_plot(const std::vector<ConvergenceTable> &tables, const std::string &name,
                               const std::size_t number)
{
  const std::optional<std::size_t> key = choose_key(tables);
  std::string x_label = "run";
  if (key)
  {
    const auto &[path, value] = tables[0].swept[*key];
    const std::size_t equals = value.rfind('=');
    x_label = equals == std::string::npos ? path.substr(path.rfind('/') + 1)
                                          : trim(value.substr(0, equals));
  }
  std::vector<std::string> labels;
  std::vector<std::map<double, Estimated>> curves;
  Range xs = Range::empty(), ys = Range::empty();
  for (std::size_t run = 0; run < tables.size(); ++run)
  {
    ConvergenceTable others{key ? tables[run].swept : decltype(tables[run].swept)(), {}};
    if (key)
      others.swept.erase(others.swept.begin() + static_cast<std::ptrdiff_t>(*key));
    const auto found = std::find_if(tables[run].results.rbegin(), tables[run].results.rend(),
                                    [&](const Estimated &own) { return own.name == name; });
    if (found == tables[run].results.rend() || !found->value)
      continue;
    const std::size_t curve =
      std::find(labels.begin(), labels.end(), others.label()) - labels.begin();
    labels.resize(std::max(labels.size(), curve + 1), others.label());
    curves.resize(labels.size());
    const double x =
      key ? number_in(tables[run].swept[*key].second).value() : static_cast<double>(run + 1);
    curves[curve][x] = *found;
    xs = xs.hull(x);
    ys = ys.hull(found->value.value());
  }
  if (curves.empty())
    return std::nullopt;

  std::string data = axis_labels(x_label, name);
  for (std::size_t curve = 0; curve < curves.size(); ++curve)
  {
    data += "x " + escape::gnuplot_heading(labels[curve]) + " error_estimate\n";
    for (const auto &[x, own] : curves[curve])
      data +=
        join({csv_field(x), csv_field(own.value), csv_field(own.error_estimate.value_or(0))}, " ") +
        "\n";
    data += "\n\n";
  }
  return Plot{
    "quantity-" + std::to_string(number),
    name + " against " + x_label + ", with its error estimate.",
    read_axis_labels + log_scale_for('x', xs) + log_scale_for('y', ys) + "set grid\n" +
      (curves.size() == 1 || curves.size() > 12 ? "set key off\n"
                                                : "set key outside right top noenhanced\n") +
      "plot for [i=1:" + std::to_string(curves.size()) +
      "] data index i using 1:2:3 with yerrorlines lw 2 pt 7 ps 0.7 title columnheader(2)\n",
    data};
}
} // namespace

std::string axis_labels(const std::string &x, const std::string &y)
{
  return escape::gnuplot_heading(x) + " " + escape::gnuplot_heading(y) + " 0\n\n\n";
}

std::vector<Plot> sweep_plots(const std::vector<ConvergenceTable> &tables)
{
  std::vector<Plot> plots;
  for (const std::string &name :
       tables[0].quantities.empty() ? std::vector<std::string>{"integral"} : tables[0].quantities)
    if (std::optional<Plot> plot = sweep_plot(tables, name, plots.size() + 1))
      plots.push_back(std::move(*plot));
  return plots;
}

std::vector<Plot> quantity_plots(const ConvergenceTable &table)
{
  const std::size_t n = std::min<std::size_t>(table.quantities.size(), 8);
  std::string data = "unknowns";
  for (std::size_t number = 0; number < n; ++number)
    data += " " + escape::gnuplot_heading(table.quantities[number]);
  bool has_errors = false;
  for (std::size_t row = 0; row < table.rows.size(); ++row)
  {
    data += "\n" + csv_field(table.column("unknowns")[row]);
    for (std::size_t number = 0; number < n; ++number)
    {
      const std::optional<double> error = table.quantity(row, number).error_estimate;
      data += " " + (error > 0. ? csv_field(error) : "NaN");
      has_errors = has_errors || error > 0.;
    }
  }
  if (!has_errors || table.rows.size() < 2)
    return {};
  return {{"quantities", "The error estimates of the quantities against the unknowns.",
           "set logscale xy\nset format y '10^{%T}'\nset grid\nset xlabel 'unknowns'\nset ylabel "
           "'error estimate'\nset key top right noenhanced\nplot for [i=2:" +
             std::to_string(n + 1) +
             "] data using 1:i with linespoints lw 2 pt 7 ps 0.6 title columnheader(i)\n",
           data + "\n"}};
}
} // namespace fixfem
