#pragma once

// The names of version 0.1.0, for programs that use them.

#include <fixfem/problem/reaction_extension.h>
#include <fixfem/problem/starting_guess.h>

namespace fixfem
{
inline Range continue_rate_laws(Problem &problem, const Range &likely, const double decay)
{
  return extend_rate_laws(problem, likely, decay);
}
} // namespace fixfem
