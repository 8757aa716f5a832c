#pragma once

#include <fixfem/base/position.h>

#include <functional>

namespace fixfem
{
struct Summit
{
  Position place;
  double height;
};

/// A local maximum of a function on the unit cube of `dim` dimensions, by the pattern search of
/// [Hooke and Jeeves 1961]. It needs no derivatives, and passes over values that are not a number.
/// It ends when its steps, which begin at `step`, are `last_step` long. A smooth maximum then has
/// twice the digits of that.
Summit climb(const std::function<double(const Position &)> &height, const Position &start,
             unsigned int dim, double step, double last_step = 1e-9);
} // namespace fixfem
