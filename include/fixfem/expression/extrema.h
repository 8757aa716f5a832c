#pragma once

#include <fixfem/expression/interval.h>

namespace fixfem
{
/// The largest value of an expression on a box lies between these two.
struct Maximum
{
  /// The largest value that was met at a point; -infinity if the expression was defined at none.
  double attained = -infinity;
  /// Proved by interval arithmetic; infinity if nothing could be proved.
  double bound = infinity;
};

/// Branch and bound, until the two values agree to four digits or the effort is spent.
Maximum maximize(const Expression &expression, const Box &box);

/// The same search, ended as soon as it is settled whether the expression is <= 0 on the box.
bool is_provably_non_positive(const Expression &expression, const Box &box);

/// The same search, for a point of the box at which the expression exceeds a level.
std::optional<ByVariable<double>> find_point_above(const Expression &expression, const Box &box,
                                                   double level);

/// Both extremes.
struct Extremes
{
  Range attained, bound;
};

Extremes extremes(const Expression &expression, const Box &box);
} // namespace fixfem
