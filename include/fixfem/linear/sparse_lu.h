#pragma once

#include <fixfem/linear/cell_operator.h>

#include <memory>

namespace fixfem
{
/// The sparse LU factors of any regular operator. On one rank they are UMFPACK's. On several,
/// Trilinos' Amesos gathers the matrix on the first one, where KLU factors it.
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
  class SerialFactors;

  const DofMap &dofs;
  std::unique_ptr<Factors> factors;
  std::unique_ptr<SerialFactors> serial_factors;
};
} // namespace fixfem
