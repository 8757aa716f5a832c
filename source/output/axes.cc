#include <fixfem/base/rounding.h>
#include <fixfem/base/text.h>
#include <fixfem/output/axes.h>
#include <fixfem/output/escape.h>

namespace fixfem
{
namespace
{
/// gnuplot's own labels have six digits. Coordinates get an origin before they need that many.
constexpr int usual_digits = 6, most_digits_of_a_coordinate = 5;
/// Values that span this factor get a logarithmic axis.
constexpr double span_for_logarithms = 50;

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
  return "set " + axis + "range [" + real(range.lower) + ":" + real(range.upper) + "]\n" +
         (digits_for(range) > usual_digits
            ? "set format " + axis + " '%." + std::to_string(digits_for(range)) + "g'\n" +
                (axis == "x" ? "set xtics rotate by -30\n" : "")
            : "");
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
} // namespace fixfem
