#pragma once

#include <fixfem/linear/cell_operator.h>

namespace fixfem
{
/// Preconditioned conjugate gradients, one iteration at a time. The callers stop it on the energy
/// of the error, which deal.II's SolverCG would show only one iteration later.
class ConjugateGradients
{
public:
  /// Sets the owned entries of a function from a functional.
  using Preconditioner = std::function<void(const Vector &functional, Vector &function)>;

  /// `residual` is the right side minus the operator applied to `solution`, which is improved.
  ConjugateGradients(const CellOperator &cell_operator, Preconditioner preconditioner,
                     Vector residual, Vector &solution);

  /// Returns by how much the squared energy norm of the error fell. Throws NotPositiveDefinite.
  double iterate();

  /// The residual in the norm of the preconditioner: the error, if that is a good one.
  double residual_norm() const { return std::sqrt(std::abs(product)); }

  static Preconditioner jacobi(Vector inverse_diagonal);

private:
  void precondition();

  const CellOperator &cell_operator;
  Preconditioner preconditioner;
  Vector &solution;
  Vector residual, direction, scratch;
  double product = 0;
};
} // namespace fixfem
