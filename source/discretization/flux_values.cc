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
  if (problem.is_degenerate)
    raise_above_rounding(batch, function);
  if (!problem.diffusion.expression().constant())
    evaluate_like_diffusion(problem.diffusion, a);
  for (unsigned int k = 0; k < dim; ++k)
    scaled_product(problem.epsilon, a, gradient[k], flux[k]);
}

void FluxValues::raise_above_rounding(const Batch &batch, const Vector &function)
{
  const DofMap &dofs = space.dofs;
  for (unsigned int l = 0; l < lanes; ++l)
  {
    double magnitude = 0, thickness = infinity;
    for (unsigned int i = 0; i < dofs.per_cell; ++i)
      magnitude = std::max(
        magnitude,
        std::abs(function.begin()[dofs.indices[std::size_t(batch.cells[l]) * dofs.per_cell + i]]));
    for (unsigned int k = 0; k < dim; ++k)
      thickness = std::min(thickness, mesh.edge_length(batch.cells[l], k));
    for (std::size_t i = l; i < size; i += lanes)
      s[i] += std::pow(1e-9 * magnitude / thickness, 2) + 1e-200;
  }
}

void FluxValues::evaluate_like_diffusion(const Function &function, Field &result)
{
  Arguments at = inner_arguments(function);
  at[Variable::s] = s.data();
  function.evaluate(at, result.data(), size);
}
} // namespace fixfem
