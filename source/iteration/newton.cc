#include <fixfem/iteration/line_search.h>
#include <fixfem/iteration/newton.h>

namespace fixfem
{
namespace
{
/// Whether a change is more than so many times as large as u, unless u is zero.
bool is_leap(const Vector &change, const Vector &u, const double factor)
{
  const double size = u.linfty_norm();
  return size > 0 && !(change.linfty_norm() <= factor * size);
}
} // namespace

Step NewtonIteration::advance(Vector &u, const double goal, const double noise)
{
  if (n_frozen_steps > 0)
    return advance_frozen(u, goal, noise);
  Step step{is_damped ? 1 : memory.step_size, 0, 0, u, system.make_vector()};
  system.newton(u, residual_at(u), *step.direction, goal);
  const bool may_stall =
    is_damped && !system.problem.equation.traits().has_potential() && !system.is_exact();
  if (may_stall && is_leap(*step.direction, u, 3))
  {
    n_frozen_steps = 1;
    return advance_frozen(u, goal, noise);
  }
  const double length = system.norm(*step.direction);
  watch_growth(step, length, noise);

  move(u, step, is_damped && length > noise);
  system.learn_from(step.size);
  if (may_stall && step.size < 0.2)
    n_frozen_steps = 2 * ++n_stalls;
  step.eta_fp = step.size * length;
  // After a full step, the distance that is left is of second order.
  const bool is_full = step.size >= 0.9 && step.size <= 1.1;
  step.remaining = is_full ? 0 : std::max(length / std::min(step.size, 1.), step.eta_fp);
  step.base = u;
  step.direction.reset();
  return step;
}

Step NewtonIteration::advance_frozen(Vector &u, const double goal, const double noise)
{
  --n_frozen_steps;
  Step step{0.6, 0, 0, u, system.make_vector()};
  // A higher decay makes it a shorter step in time of the parabolic equation.
  for (int trial = 0; trial < 12; ++trial, relative_decay *= 10)
  {
    system.picard(u, residual_at(u), relative_decay, *step.direction, goal);
    if (!is_leap(*step.direction, u, 1))
      break;
  }
  relative_decay = std::max(least_decay, relative_decay / 3);
  const double length = system.norm(*step.direction);
  watch_growth(step, length, noise);
  // The residual may have to grow on the way, so the search serves only to keep a positive.
  move(u, step, std::isnan(LineSearch(system, u, *residual, *step.direction).probe(step.size)));
  step.eta_fp = step.size * length;
  step.remaining = length;
  step.base = u;
  step.direction.reset();
  return step;
}
} // namespace fixfem
