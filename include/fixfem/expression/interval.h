#pragma once

#include <fixfem/expression/by_regions.h>
#include <fixfem/expression/steps.h>

#include <limits>

namespace fixfem
{
constexpr double infinity = std::numeric_limits<double>::infinity();

/// A closed interval, possibly unbounded.
struct Range
{
  double lower = 0, upper = 0;

  static Range empty() { return {infinity, -infinity}; }
  static Range whole() { return {-infinity, infinity}; }

  bool is_bounded() const { return std::isfinite(lower) && std::isfinite(upper); }
  double width() const { return upper - lower; }
  double magnitude() const { return std::max(std::abs(lower), std::abs(upper)); }
  Range hull(const Range &other) const
  {
    return {std::min(lower, other.lower), std::max(upper, other.upper)};
  }
  Range hull(const double value) const { return hull({value, value}); }
  bool holds(const double value) const { return lower <= value && value <= upper; }

  /// The least range that holds some numbers. Those that are not a number are left out.
  static Range of(const std::vector<double> &values)
  {
    Range range = empty();
    for (const double value : values)
      range = range.hull(value);
    return range;
  }
};

/// "[0, 1]", for messages.
std::string to_text(const Range &range);

using Box = ByVariable<Range>;

/// The values of one operation on ranges of its first two operands, with outward rounding
/// (Boost.Interval), or nothing if it may be undefined there. `number` is that of the node.
std::optional<Range> enclose(Operation operation, double number, const Range &a,
                             const Range &b = {});
std::optional<Range> enclose(const Expression::Node &node, const Range &a, const Range &b);

/// Evaluates an expression in interval arithmetic.
class Enclosure
{
public:
  explicit Enclosure(const Expression &expression) : steps(expression), parts(expression) {}

  /// An interval that holds all values on the box, or nothing if the expression may be undefined
  /// somewhere on it.
  std::optional<Range> operator()(const Box &box) const
  {
    const Range &regions = box[Variable::region];
    return (parts.is_used() ? parts.between(regions.lower, regions.upper) : *this)
      .of_steps(box)
      .back();
  }

  /// The same for each step, with a range for each slot if the expression has any.
  std::vector<std::optional<Range>> of_steps(const Box &box,
                                             const std::vector<Range> &slots = {}) const;

  Steps steps;

private:
  ByRegions<Enclosure> parts;
};
} // namespace fixfem
