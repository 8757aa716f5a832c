#pragma once

#include <fixfem/study/settings.h>

namespace fixfem
{
/// The assignments that each run of the sweep adds to the given ones, the last key varying fastest.
/// Without a sweep the list is empty. Throws InputError.
std::vector<std::vector<Assignment>> expand_sweep(const std::vector<Assignment> &assignments,
                                                  Notes &notes);

/// The value of Study/Sweep that gives these runs again, from any directory.
std::string sweep_text(const std::vector<std::vector<Assignment>> &runs);
} // namespace fixfem
