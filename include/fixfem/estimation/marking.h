#pragma once

#include <fixfem/estimation/estimator.h>

namespace fixfem
{
/// Chooses the cells, or with `anisotropic` the pairs of a cell and a direction, to refine.
///
/// All rules come down to a threshold, found without gathering the indicators of the ranks. Ties
/// are marked together, so that a symmetric problem keeps a symmetric mesh. The settings must have
/// a fraction.
Marks mark(const FlatMesh &mesh, const Indicators &indicators, const RefinementSettings &settings);
} // namespace fixfem
