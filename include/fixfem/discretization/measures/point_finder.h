#pragma once

#include <fixfem/discretization/measures/point_values.h>

namespace fixfem
{
/// Does what locate_or_move() does, for many points or many calls: it first sorts the cells into a
/// tree of boxes. Several threads may use it at once.
class PointFinder
{
public:
  /// Both must outlive it.
  PointFinder(const Domain &domain, const Space &space);
  ~PointFinder();

  std::vector<std::optional<CellPoint>> locate(const std::vector<Position> &points) const;

  const CellProbe probe;

private:
  struct Tree;

  const Domain &domain;
  std::unique_ptr<Tree> tree;
};
} // namespace fixfem
