#include <fixfem/iteration/newton.h>

namespace fixfem
{
Step NewtonIteration::advance(Vector &u, const double goal, const double noise)
{
  Step step{is_damped ? 1 : memory.step_size, 0, 0, u, system.make_vector()};
  system.newton(u, residual_at(u), *step.direction, goal);
  const double length = system.norm(*step.direction);
  watch_growth(step, length, noise);

  move(u, step, is_damped && length > noise);
  system.learn_from(step.size);
  step.eta_fp = step.size * length;
  // After a full step, the distance that is left is of second order.
  const bool is_full = step.size >= 0.9 && step.size <= 1.1;
  step.remaining = is_full ? 0 : std::max(length / std::min(step.size, 1.), step.eta_fp);
  step.base = u;
  step.direction.reset();
  return step;
}
} // namespace fixfem
