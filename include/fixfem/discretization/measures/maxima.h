#pragma once

#include <fixfem/discretization/space.h>
#include <fixfem/problem/problem.h>

namespace fixfem
{
/// The values of a function of the solution at some points of one cell.
struct CellSamples
{
  /// Whether it may be this high between them.
  bool may_reach(double height) const;

  Range values = Range::empty();
  /// The reference point with the largest.
  Position top{};
};

/// Makes the values of a field at some points the samples of the cells of its batch.
void take_samples(const Field &field, const Batch &batch, const Points &points,
                  std::vector<CellSamples> &samples);

/// Those of each owned cell of some regions, or of all if there are none. The points include the
/// cell's faces and corners. The ghost entries of u must be current.
std::vector<CellSamples> sample_cells(const Problem &problem, const Space &space, const Vector &u,
                                      const Datum &datum, const std::set<unsigned int> &regions);

/// The largest sample on all ranks.
double highest_of(const std::vector<CellSamples> &samples);

/// The largest value of a function of the solution. Only one rank has its place.
struct Peak
{
  double value = -infinity;
  std::optional<CellPoint> place;
};

/// Climbs from the samples of the cells that may hold it, until steps of `last_step` times a cell
/// gain nothing.
Peak find_peak(const Space &space, const Vector &u, const Datum &datum,
               const std::vector<CellSamples> &samples, std::size_t most_cells, double last_step);
} // namespace fixfem
