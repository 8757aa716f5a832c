#include <fixfem/branches/amplitude.h>

namespace fixfem
{
double nonlinear_amplitude(const System &system, const Vector &u, const Vector &direction)
{
  Vector at_u = system.make_vector(), slope = at_u, rest = at_u, heights = direction;
  if (system.problem.equation.traits().is_linear || !system.residual(u, at_u).empty())
    return infinity;
  Form(system.problem, system.space, u, std::nullopt)
    .as_operator(system.space.dofs)
    .apply(direction, slope);
  for (double &entry : heights)
    entry = std::abs(entry);
  const double stiffness = std::pow(system.norm(direction), 2) + std::abs(slope * direction);
  for (double amplitude = std::max(1e-6 * u.linfty_norm(), 1e-9); amplitude < 1e12;
       amplitude *= 1.5)
    for (const double step : {amplitude, -amplitude})
    {
      Vector moved = u;
      moved.add(step, direction);
      if (!system.residual(moved, rest).empty())
        continue;
      rest.add(-1, at_u, -step, slope);
      if (std::max(std::abs(rest * direction), std::abs(rest * heights)) > amplitude * stiffness)
        return amplitude;
    }
  return infinity;
}
} // namespace fixfem
