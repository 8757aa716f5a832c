#include <fixfem/base/rounding.h>
#include <fixfem/base/text.h>
#include <fixfem/output/axes.h>
#include <fixfem/output/escape.h>

#include <boost/format.hpp>

namespace fixfem
{
namespace
{
/// gnuplot's own labels have six digits. Coordinates get an origin before they need that many.
constexpr int usual_digits = 6, most_digits_of_a_coordinate = 5;
/// Numbers of these sizes have short labels.
constexpr Range short_labels = {0.02, 1e5};
/// Values that span this factor get a logarithmic axis.
constexpr double span_for_logarithms = 50;

constexpr std::array<Position, 5> colours = {
  {{95, 127, 214}, {79, 176, 204}, {143, 211, 168}, {216, 234, 143}, {255, 226, 138}}};

/// Enough to tell ten ticks apart.
int digits_for(const Range &range)
{
  return static_cast<int>(std::ceil(std::log10(range.magnitude() / range.width()))) + 2;
}
} // namespace

Range with_margin(const Range &range)
{
  const bool is_flat = range.width() <= rounding::of_formula * range.magnitude();
  const double margin =
    range.magnitude() == 0 ? 1 : 0.02 * (is_flat ? range.magnitude() : range.width());
  return {range.lower - margin, range.upper + margin};
}

Range shown_range(const Range &values)
{
  return with_margin(values.width() <= 1e-6 * values.magnitude() ? Range{values.lower, values.lower}
                                                                 : values);
}

std::string linear_axis(const std::string &axis, const Range &range)
{
  // gnuplot reads digits without a point as an integer, which may overflow.
  const auto real = [](const double value)
  {
    const std::string text = to_exact_text(value);
    return text.find_first_of(".e") == std::string::npos ? text + "." : text;
  };
  std::string commands =
    "set " + axis + "range [" + real(range.lower) + ":" + real(range.upper) + "]\n";
  if (digits_for(range) > usual_digits)
    commands += "set format " + axis + " '%." + std::to_string(digits_for(range)) + "g'\n";
  // Long labels side by side need more room than gnuplot gives them.
  if (axis == "x" &&
      (digits_for(range) >= most_digits_of_a_coordinate || !short_labels.holds(range.magnitude())))
  {
    const double decade = std::pow(10., std::floor(std::log10(range.width()))),
                 lead = range.width() / decade;
    commands += "set xtics " + real(decade * (lead < 2.2 ? 0.5 : lead < 4.4 ? 1 : 2)) + "\n";
  }
  return commands;
}

std::string logarithmic_axis(const std::string &axis, const Range &range)
{
  return "set logscale " + axis + "\nset format " + axis + " '10^{%T}'\nset " + axis + "range [1e" +
         to_text(std::floor(std::log10(range.lower) - 0.01)) + ":1e" +
         to_text(std::ceil(std::log10(range.upper) + 0.01)) + "]\n";
}

std::string axis_for(const std::string &axis, const Range &values)
{
  if (!(values.lower > 0 && values.upper >= span_for_logarithms * values.lower))
    return linear_axis(axis, with_margin(values));
  const double margin = std::pow(values.upper / values.lower, 0.02);
  return "set logscale " + axis + "\nset format " + axis + " '10^{%T}'\nset " + axis + "range [" +
         to_text(values.lower / margin) + ":" + to_text(values.upper * margin) + "]\n";
}

double origin_for(const Range &range)
{
  if (digits_for(range) <= most_digits_of_a_coordinate)
    return 0;
  for (int digits = 1;; ++digits)
    if (const double origin = to_number(to_text(range.lower / 2 + range.upper / 2, digits)).value();
        Range{range.lower - range.width(), range.upper + range.width()}.holds(origin))
      return origin;
}

std::string coordinate_label(const std::string &axis, const char coordinate, const double origin)
{
  return "set " + axis + "label '" + coordinate +
         (origin == 0 ? ""
                      : ", measured from " + replace_all(to_exact_text(origin), "-", "\u2212")) +
         "'\n";
}

std::string axis_labels(const std::string &x, const std::string &y)
{
  return escape::gnuplot_heading(x) + " " + escape::gnuplot_heading(y) + " 0\n\n\n";
}

std::string solution_palette()
{
  std::string stops = "0 '#20242c', 0.01 '#20242c'";
  for (std::size_t i = 0; i < colours.size(); ++i)
    stops += (boost::format(", %s '#%02x%02x%02x'") % (i == 0 ? "0.01" : std::to_string(i)) %
              int(colours[i][0]) % int(colours[i][1]) % int(colours[i][2]))
               .str();
  return "set palette defined (" + stops + ")\n";
}

Position colour_of(const double share)
{
  const double place = std::fmin(std::fmax(share, 0), 1) * (colours.size() - 1);
  const std::size_t below = std::min(static_cast<std::size_t>(place), colours.size() - 2);
  return colours[below] +
         (place - static_cast<double>(below)) * (colours[below + 1] - colours[below]);
}
} // namespace fixfem
