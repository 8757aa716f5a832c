#include <fixfem/base/errors.h>
#include <fixfem/base/ranks.h>
#include <fixfem/discretization/functionals.h>
#include <fixfem/discretization/residual.h>
#include <fixfem/iteration/system.h>

namespace fixfem
{
std::string System::residual(const Vector &u, Vector &result) const
{
  return profile.time(
    Phase::residual,
    [&]
    {
      std::string fault = assemble_residual(problem, space, u, result);
      space.dofs.zero_fixed(result);
      // Beyond this, products of two such vectors could overflow.
      const bool is_huge = !std::all_of(result.begin(), result.end(),
                                        [](const double entry) { return std::abs(entry) < 1e120; });
      return ranks::any(is_huge) && fault.empty() ? "the residual overflows" : fault;
    });
}

void System::solve(const LinearSolver &solver, const Vector &residual, Vector &direction,
                   const double goal)
{
  linear_iterations =
    std::max(linear_iterations,
             profile.time(Phase::solve, [&] { return solver.solve(residual, direction, goal); }));
  direction *= -1;
}

void System::descend(const Vector &residual, Vector &direction, const double goal)
{
  try
  {
    if (!inner_product)
      profile.time(Phase::matrix, [&]
                   { inner_product.emplace(Form(space, norm_weight, problem.epsilon), choice); });
    solve(*inner_product, residual, direction, goal);
  }
  catch (const NotPositiveDefinite &error)
  {
    throw Divergence(error.what());
  }
}

void System::newton(const Vector &u, const Vector &residual, Vector &direction, const double goal)
{
  inner_product.reset();
  for (const std::optional<double> convex_floor :
       {std::optional<double>(), std::optional(1e-3 * norm_weight)})
    try
    {
      std::optional<LinearSolver> solver;
      profile.time(Phase::matrix,
                   [&] { solver.emplace(Form(problem, space, u, convex_floor), choice); });
      solve(*solver, residual, direction, goal);
      return;
    }
    catch (const NotPositiveDefinite &)
    {
      // The next matrix is safer.
    }
  descend(residual, direction, goal);
}

double System::norm(const Vector &function) const
{
  return profile.time(Phase::measure, [&]
                      { return norms(space, function).combined(norm_weight, problem.epsilon); });
}
} // namespace fixfem
