#pragma once

#include <fixfem/iteration/system.h>

namespace fixfem
{
/// The multiple of a direction that must be added to u before the equation is far from its
/// linearization there. It is infinite for a linear one.
double nonlinear_amplitude(const System &system, const Vector &u, const Vector &direction);
} // namespace fixfem
