#pragma once

#include <fixfem/expression/expression.h>

namespace fixfem
{
/// Functions of the position alone that change their sign where an expression jumps or kinks: one
/// for each comparison, abs, sign, min, max and rounding whose argument depends on nothing else.
std::vector<Expression> switching_functions(const Expression &expression);
} // namespace fixfem
