#pragma once

#include <fixfem/adaptive/candidate.h>

namespace fixfem
{
/// Gives the named quantities of the last iterate their derivatives by the constants, and warns of
/// those that do not exist or have no whole digit. With a richer solution they get error estimates.
void report_sensitivities(Candidate &last, RicherSolution *richer,
                          std::vector<Estimated> &quantities, Notes &notes);
} // namespace fixfem
