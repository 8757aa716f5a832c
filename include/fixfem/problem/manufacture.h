#pragma once

#include <fixfem/problem/problem.h>

namespace fixfem
{
/// Adds to f and to the boundary data what the exact solution leaves over. Throws InputError if no
/// such change can make it a solution, because it does not fit across a face or at a point source.
void manufacture_data(Problem &problem);
} // namespace fixfem
