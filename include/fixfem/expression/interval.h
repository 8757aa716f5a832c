#pragma once

#include <fixfem/expression/expression.h>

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
};

/// "[0, 1]", for messages.
std::string to_text(const Range &range);

using Box = ByVariable<Range>;

/// Evaluates an expression in interval arithmetic (Boost.Interval), with outward rounding.
class Enclosure
{
public:
  explicit Enclosure(const Expression &expression);

  /// An interval that holds all values on the box, or nothing if the expression may be undefined
  /// somewhere on it.
  std::optional<Range> operator()(const Box &box) const;

private:
  std::vector<Expression> nodes;
  std::vector<std::array<std::size_t, 4>> operands;
};
} // namespace fixfem
