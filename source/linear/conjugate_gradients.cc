#include <fixfem/base/threads.h>
#include <fixfem/linear/cholesky.h>
#include <fixfem/linear/conjugate_gradients.h>

namespace fixfem
{
ConjugateGradients::ConjugateGradients(const CellOperator &cell_operator,
                                       Preconditioner preconditioner, Vector residual,
                                       Vector &solution)
  : cell_operator(cell_operator), preconditioner(std::move(preconditioner)), solution(solution),
    residual(std::move(residual)), direction(cell_operator.dofs.make_vector()), scratch(direction)
{
  precondition();
}

void ConjugateGradients::precondition()
{
  preconditioner(residual, scratch);
  cell_operator.dofs.zero_fixed(scratch);
  const double before = std::exchange(product, residual * scratch);
  direction.zero_out_ghost_values();
  direction.sadd(before == 0 ? 0 : product / before, 1, scratch);
  cell_operator.dofs.distribute(direction);
}

double ConjugateGradients::iterate()
{
  if (product == 0)
    return 0;
  cell_operator.apply(direction, scratch);
  const double curvature = direction * scratch;
  if (!(curvature > 0))
    throw NotPositiveDefinite();
  const double step = product / curvature, gain = step * product;
  solution.add(step, direction);
  residual.add(-step, scratch);
  precondition();
  return gain;
}

ConjugateGradients::Preconditioner ConjugateGradients::jacobi(Vector inverse_diagonal)
{
  return [factors = std::make_shared<const Vector>(std::move(inverse_diagonal))](
           const Vector &functional, Vector &function)
  {
    parallel_ranges(functional.locally_owned_size(), 1U << 15U,
                    [&](const std::size_t begin, const std::size_t end)
                    {
                      std::transform(functional.begin() + begin, functional.begin() + end,
                                     factors->begin() + begin, function.begin() + begin,
                                     std::multiplies());
                    });
  };
}
} // namespace fixfem
