#pragma once

#include <fixfem/linear/conjugate_gradients.h>

namespace fixfem
{
/// How an iterative solve ended.
struct SolveReport
{
  bool has_converged;
  unsigned int iterations;
  /// The last residual over the first.
  double reduction;
};

/// Solves with any regular operator by deal.II's flexible GMRES, starting from zero, until the
/// residual has fallen by the factor `reduction`.
SolveReport solve_by_gmres(const CellOperator &cell_operator,
                           const ConjugateGradients::Preconditioner &preconditioner,
                           const Vector &functional, Vector &function, double reduction,
                           unsigned int most_iterations);
} // namespace fixfem
