#pragma once

#include <fixfem/discretization/discretization.h>

namespace fixfem
{
/// Marks the cells in which f has a peak that their quadrature points miss, and that could change u
/// by more than `target`. Returns nothing if no rank has one.
///
/// An estimator knows f only at those points, so a small source between them would pass for no
/// error at all. Interval arithmetic sees the whole cell, and a cell is marked only once a point of
/// the peak has been found. The effort is bounded: on fine meshes the largest cells are searched.
std::optional<Marks> find_unseen_sources(const Problem &problem, const Space &space,
                                         const Vector &u, double norm_weight, double target);
} // namespace fixfem
