#pragma once

#include <fixfem/estimation/error_bars/quantity_errors.h>

namespace fixfem
{
/// The errors of the mesh and the iteration in those quantities that are values or maxima; zero for
/// the others. `better` has the readings of the richer solution.
std::vector<double> errors_at_points(const Readout &readout, const RicherSolution &richer,
                                     const std::vector<Reading> &better);

/// `entry(i, place)` for each reading that has a place, on all ranks; zero for the others.
std::vector<double> at_places(const std::vector<Reading> &readings,
                              const std::function<double(std::size_t, const CellPoint &)> &entry);
} // namespace fixfem
