#pragma once

#include <fixfem/linear/trilinos_amg.h>

namespace fixfem
{
/// An algebraic multigrid cycle: Gauss-Seidel and plain aggregation on the finest level, Trilinos
/// ML below it.
///
/// A solve here takes a few iterations, so the set-up is most of its cost. ML's is serial and needs
/// 450 bytes an unknown; this way it gets a matrix of a seventh the size.
class Multigrid
{
public:
  /// `rows` are this rank's contributions, as assemble() gives them.
  Multigrid(const DofMap &dofs, SparseRows rows);

  /// Sets the owned entries of `function`.
  void apply(const Vector &functional, Vector &function) const;

private:
  /// Returns the diagonal, summed over the ranks.
  Vector prepare_smoother();

  /// Groups strongly coupled unknowns, and returns the number of groups.
  int aggregate(const Vector &diagonal);
  void build_coarse_level(int n_aggregates);

  /// defect = functional - matrix * function
  void compute_defect(const Vector &functional, const Vector &function) const;

  /// Solves with the lower or upper triangle of each block, in place.
  void sweep(Vector &vector, bool forward) const;

  const DofMap &dofs;
  SparseRows rows;
  std::vector<double> inverse_pivots;
  /// The aggregate of each local unknown, or -1 if the smoother alone takes care of it.
  std::vector<int> aggregates;
  std::optional<TrilinosAmg> coarse;
  mutable Vector defect;
  mutable std::vector<double> coarse_defect, coarse_correction;
};
} // namespace fixfem
