#include <fixfem/base/simd.h>
#include <fixfem/discretization/flux_values.h>

namespace fixfem
{
namespace
{
FIXFEM_VECTORIZED
void scaled_product(const double factor, const Field &a, const Field &b, Field &result)
{
  for (std::size_t i = 0; i < a.size(); ++i)
    result[i] = factor * a[i] * b[i];
}
} // namespace

void FluxValues::reinit(const Batch &batch, const Vector &function)
{
  BatchValues::reinit(batch);
  evaluate(space.dofs, function, &u, &gradient);
  if (problem.diffusion.expression().depends_on(Variable::s))
    dot(gradient, gradient, s);
  if (!problem.diffusion.expression().constant())
    evaluate_like_diffusion(problem.diffusion, a);
  for (unsigned int k = 0; k < dim; ++k)
    scaled_product(problem.epsilon, a, gradient[k], flux[k]);
}

void FluxValues::evaluate_like_diffusion(const Function &function, Field &result)
{
  Arguments at = inner_arguments(function);
  at[Variable::s] = s.data();
  function.evaluate(at, result.data(), size);
}
} // namespace fixfem
