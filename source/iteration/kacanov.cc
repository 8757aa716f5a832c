#include <fixfem/iteration/kacanov.h>

namespace fixfem
{
Step KacanovIteration::advance(Vector &u, const double goal, const double noise)
{
  Step step{searches ? 1 : memory.step_size, 0, 0, u, system.make_vector()};
  system.kacanov(u, residual_at(u), *step.direction, goal);
  const double length = system.norm(*step.direction);
  watch_growth(step, length, noise);
  move(u, step, searches && length > noise);
  step.eta_fp = step.size * length;
  // A d at rounding level measures no contraction, so the last measure stands.
  if (length > noise && last_length > 0)
    memory.measure_contraction(length, last_length);
  last_length = length;
  step.remaining = length > noise ? memory.distance_left(step.eta_fp) : 0;
  step.base = u;
  step.direction.reset();
  return step;
}
} // namespace fixfem
