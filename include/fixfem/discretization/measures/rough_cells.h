#pragma once

#include <fixfem/discretization/space.h>
#include <fixfem/problem/problem.h>

namespace fixfem
{
/// The owned cells, or those at a wall if one is given, on which `is_plain` does not hold for the
/// box of the variables of a datum. Most are cleared many at a time. The ghost entries of u must be
/// current.
std::vector<CellIndex> list_rough_cells(const Domain &domain, const Space &space, const Vector &u,
                                        const Datum &datum,
                                        const std::function<bool(const Box &)> &is_plain,
                                        const FlatMesh::Wall *wall = nullptr);

/// What a Gauss rule misses of an integral, on all ranks.
struct MissedIntegral
{
  /// To be added to the rule's result, and an estimate of the error that is left then.
  double change = 0, error = 0;
  /// The shares of this rank's cells in that error, at cell * dim + direction; empty if it is zero.
  std::vector<double> shares = {};
};

/// The points in each direction of the rule for an element.
using RuleSize = std::function<unsigned int(const Element &)>;

/// Bisects these cells where HiddenVariation says that the integrand may jump or vary between the
/// points of the rule reference_gauss_points(), until `accuracy` is met or some thousands of boxes
/// are used up. With `faces`, one for each cell, the integral is over those.
MissedIntegral integrate_rough_cells(const Space &space, const Vector &u, const Datum &integrand,
                                     const std::vector<CellIndex> &cells, const RuleSize &rule_size,
                                     double accuracy, const std::vector<unsigned int> &faces = {});
} // namespace fixfem
