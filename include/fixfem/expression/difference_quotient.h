#pragma once

#include <fixfem/expression/expression.h>

namespace fixfem
{
/// The derivative of a callable by argument k of (x, y, z, u), as a central difference. The units
/// of the argument are not known, so the step shrinks until two differences agree.
ArrayCallable difference_quotient(const ArrayCallable &f, unsigned int k);
} // namespace fixfem
