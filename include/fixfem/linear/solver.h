#pragma once

#include <fixfem/linear/cholesky.h>
#include <fixfem/linear/form.h>
#include <fixfem/linear/multigrid.h>
#include <fixfem/linear/solver_choice.h>

namespace fixfem
{
/// Applies the inverse of a form: by its Cholesky factor, or by conjugate gradients with algebraic
/// multigrid on its low-order matrix. Both the constructor and solve() may throw
/// NotPositiveDefinite.
class LinearSolver
{
public:
  LinearSolver(Form form, SolverChoice choice);

  /// An iterative solve ends once its error, in the norm of the form, is below `goal` and a tenth
  /// of the solution, or else far below the solution. Returns the number of iterations. If it does
  /// not get there, the Cholesky factor takes its place or, where that is too large, it throws
  /// Divergence.
  unsigned int solve(const Vector &functional, Vector &function, double goal) const;

private:
  Form form;
  CellOperator cell_operator;
  mutable std::optional<Cholesky> cholesky;
  std::optional<Multigrid> multigrid;
};
} // namespace fixfem
