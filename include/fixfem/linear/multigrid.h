#pragma once

#include <fixfem/linear/cell_operator.h>

#include <memory>

namespace fixfem
{
/// One V-cycle of Trilinos ML's smoothed aggregation.
class Multigrid
{
public:
  /// `rows` are this rank's contributions, as assemble() gives them.
  Multigrid(const DofMap &dofs, SparseRows rows);
  ~Multigrid();
  Multigrid(const Multigrid &) = delete;
  Multigrid &operator=(const Multigrid &) = delete;

  /// Sets the owned entries of `function`.
  void apply(const Vector &functional, Vector &function) const;

private:
  struct Hierarchy;

  std::unique_ptr<Hierarchy> hierarchy;
};
} // namespace fixfem
