#include <fixfem/base/errors.h>
#include <fixfem/iteration/iteration.h>
#include <fixfem/iteration/line_search.h>

namespace fixfem
{
Step Iteration::advance(Vector &u, const double goal, const double noise)
{
  if (!residual)
    if (const std::string fault = system.residual(u, residual.emplace(system.make_vector()));
        !fault.empty())
      throw Divergence(fault);

  const bool newton =
    method == Method::newton || (method == Method::automatic && memory.uses_newton);
  Step step{newton && (searches || method == Method::automatic) ? 1 : memory.step_size, 0, 0, u,
            system.make_vector()};
  Vector &direction = *step.direction;
  if (newton)
    system.newton(u, *residual, direction, goal);
  else
    system.descend(*residual, direction, goal);

  const double length =
    newton ? system.norm(direction) : std::sqrt(std::abs(*residual * direction));
  first_length = first_length == 0 ? length : first_length;
  // Where a is infinite at first, so is the growth of the steps.
  if (!(length <= (system.problem.is_degenerate ? 1e150 : 1e15) * first_length))
    throw Divergence("the iterates grow without bound");
  step.largest_change = length > noise ? direction.linfty_norm() : 0;

  const bool accelerates = !newton && method != Method::zarantonello && length > noise;
  std::optional<double> moved = accelerates ? move_accelerated(u, step) : std::nullopt;
  if (!moved)
    moved = move_plainly(u, step, length,
                         length > noise && (searches || (newton && method == Method::automatic)));
  step.eta_fp = step.size * length;

  if (newton)
  {
    system.learn_from(step.size);
    step.remaining =
      step.size < 0.9 || step.size > 1.1 ? std::max(length / std::min(step.size, 1.), *moved) : 0;
    step.base = u;
    step.direction.reset();
  }
  else
  {
    if (length > noise)
    {
      measure_contraction(length, step);
      amplification = *moved / length * memory.contraction / (1 - memory.contraction);
    }
    // A d at rounding level measures no contraction, so the last measure stands.
    step.remaining = amplification * length;
  }
  return step;
}

double Iteration::move_plainly(Vector &u, Step &step, const double length, const bool search)
{
  if (LineSearch line(system, step.base, *residual, *step.direction); search && line.descends())
  {
    step.size = line.run(step.size);
    u.swap(line.point);
    residual->swap(line.residual);
  }
  else
  {
    u.add(step.size, *step.direction);
    residual.reset();
  }
  if (searches)
    memory.step_size = std::max(step.size, 1e-3 * memory.step_size);
  return step.size * length;
}

std::optional<double> Iteration::move_accelerated(Vector &u, const Step &step)
{
  const std::optional<Vector> move = anderson.step(u, *residual, *step.direction, step.size);
  if (!move)
    return std::nullopt;
  if (LineSearch line(system, step.base, *residual, *move); line.descends())
    if (const double t = line.run(1); !line.is_concave && t > 1e-3)
    {
      u.swap(line.point);
      residual->swap(line.residual);
      return t * system.norm(*move);
    }
  anderson.clear();
  return std::nullopt;
}

void Iteration::measure_contraction(const double length, const Step &step)
{
  if (last_length > 0)
  {
    memory.contraction = std::min(length / last_length, 0.999);
    n_poor_steps = memory.contraction > 0.6 ? n_poor_steps + 1 : 0;
  }
  last_length = length;
  // A step far from 1 also shows that B is unlike the derivative.
  if (method == Method::automatic &&
      (n_poor_steps >= 2 || (searches && (step.size < 0.1 || step.size > 5))))
  {
    memory.uses_newton = true;
    first_length = 0;
    anderson.clear();
  }
}
} // namespace fixfem
