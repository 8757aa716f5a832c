#pragma once

#include <fixfem/linear/cell_operator.h>

#include <memory>

namespace fixfem
{
/// The sparse LU factors of any regular operator, on any number of ranks. Trilinos' Amesos gathers
/// the matrix on the first rank, where KLU factors it with pivoting.
class SparseLu
{
public:
  /// Throws Divergence, on all ranks, if the operator is singular.
  explicit SparseLu(const CellOperator &cell_operator);
  ~SparseLu();
  SparseLu(const SparseLu &) = delete;
  SparseLu &operator=(const SparseLu &) = delete;

  void solve(const Vector &functional, Vector &function) const;

private:
  struct Factors;

  const DofMap &dofs;
  std::unique_ptr<Factors> factors;
};
} // namespace fixfem
