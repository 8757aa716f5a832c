#include <fixfem/base/errors.h>
#include <fixfem/base/ranks.h>
#include <fixfem/base/text.h>
#include <fixfem/linear/conjugate_gradients.h>
#include <fixfem/linear/solver.h>

namespace fixfem
{
LinearSolver::LinearSolver(Form given, const SolverChoice choice)
  : form(std::move(given)), cell_operator(form.as_operator(form.space.dofs))
{
  const Space &space = form.space;
  // Where multigrid overtakes Cholesky, for each dimension.
  const std::array<std::size_t, 3> largest_direct = {100000000, 30000, 2500};
  if (ranks::count() == 1 && (choice == SolverChoice::direct ||
                              (choice == SolverChoice::automatic &&
                               space.dofs.n_global() <= largest_direct[space.mesh.dim - 1])))
    cholesky.emplace(cell_operator);
  else
    multigrid.emplace(space.dofs, assemble(space.dofs, form.low_order_matrices()));
}

unsigned int LinearSolver::solve(const Vector &functional, Vector &function,
                                 const double goal) const
{
  if (cholesky)
  {
    cholesky->solve(functional, function);
    return 0;
  }
  // Where the factor is affordable it takes over from a solve that drags on.
  const std::array<std::size_t, 3> largest_fallback = {100000000, 2000000, 60000};
  const bool can_factor =
    ranks::count() == 1 && form.space.dofs.n_global() <= largest_fallback[form.space.mesh.dim - 1];
  const unsigned int most_iterations = can_factor ? 500 : 2000;
  function = 0;
  ConjugateGradients cg(
    cell_operator, [&](const Vector &in, Vector &out) { multigrid->apply(in, out); }, functional,
    function);
  // On small meshes accuracy is cheap, and makes the marking agree with that of the direct solver.
  const double first = cg.residual_norm();
  const double target = form.space.dofs.n_global() <= 40000
                          ? 1e-6 * first
                          : std::clamp(goal, 1e-4 * first, 0.1 * first);
  unsigned int iterations = 0;
  for (; cg.residual_norm() > target && iterations < most_iterations; ++iterations)
    cg.iterate();
  form.space.dofs.distribute(function);
  if (cg.residual_norm() <= target)
    return iterations;
  if (!can_factor)
    throw Divergence("the linear solver does not converge: in " + std::to_string(iterations) +
                     " iterations, conjugate gradients lowered the residual only by the factor " +
                     to_text(cg.residual_norm() / first, 2) +
                     ". Try `Linear solver = direct` on one rank");
  cholesky.emplace(cell_operator).solve(functional, function);
  return iterations;
}
} // namespace fixfem
