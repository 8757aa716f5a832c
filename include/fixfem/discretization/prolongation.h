#pragma once

#include <fixfem/discretization/space.h>

namespace fixfem
{
/// Carries a function from a mesh of hypercubes to one in which some cells were cut once. It does
/// what SolutionTransfer does in that case, by sum factorisation and on all threads.
///
/// `cuts` has the directions in which each coarse cell was cut, as bits; its children stand in its
/// place in the fine mesh. The hanging entries of the result are yet to be distributed.
Vector prolongate(const DofMap &coarse, const Vector &function,
                  const std::vector<std::uint8_t> &cuts, const Space &fine);
} // namespace fixfem
