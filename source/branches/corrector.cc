#include <fixfem/base/errors.h>
#include <fixfem/branches/corrector.h>
#include <fixfem/discretization/functionals.h>
#include <fixfem/discretization/residual.h>
#include <fixfem/iteration/modes.h>

namespace fixfem
{
namespace
{
/// After a step shorter than this, the old matrix serves for the rest.
constexpr double short_step = 1e-4;

/// F(u), after u has got the Dirichlet values of the member.
Vector residual_of(Member &member, Vector &u)
{
  apply_dirichlet_values(member.problem, member.system.space, u);
  Vector residual = member.system.make_vector();
  if (const std::string fault = member.system.residual(u, residual); !fault.empty())
    throw Divergence(fault);
  return residual;
}

/// Whether F is no larger at a point than a change in the last digits of u would make it.
bool is_rounding(const Corrector &corrector, const State &point)
{
  Member member(corrector.family, corrector.setup, corrector.space, point.p);
  Vector u = point.u;
  const double residual = residual_of(member, u).l2_norm(),
               change = 1e-11 * std::max(u.linfty_norm(), corrector.metric.height);
  for (std::size_t i = 0; i < u.size(); i += 2)
    u.local_element(i) += change;
  return residual <= 0.5 * residual_of(member, u).l2_norm();
}

/// The direction of the branch with a change of 1 in p. A difference quotient only slows Newton's
/// method a little, and does not move the solution.
State direction_at(const Corrector &corrector, const State &point, const LinearSolver &derivative)
{
  // The problem may not exist beyond the range.
  const Family &family = corrector.family;
  const double step = 1e-6 * corrector.metric.width,
               before = point.p - (family.value(point.p - step) < family.range.lower ? 0 : step),
               after =
                 point.p +
                 (family.value(point.p + step) > family.range.upper && before < point.p ? 0 : step);
  Member lower(family, corrector.setup, corrector.space, before),
    upper(family, corrector.setup, corrector.space, after);
  Vector u_lower = point.u, u_upper = point.u, load = residual_of(lower, u_lower);
  load -= residual_of(upper, u_upper);
  State direction{corrector.space.dofs.make_vector(), 1};
  derivative.solve(load, direction.u, 0);
  u_upper -= u_lower;
  direction.u += u_upper;
  direction.u /= after - before;
  return direction;
}
} // namespace

Member::Member(const Family &family, const Setup &setup, const Space &space,
               const double coordinate)
  : problem(family.problem_at(setup, coordinate)),
    system(problem, space, setup.norm_weight(), setup.settings.iteration.linear_solver, profile,
           Seek::nearest)
{
}

Corrected Corrector::correct(State guess, const State &normal, const double accuracy) const
{
  Corrected result{std::move(guess), {}, {}, {}};
  State &point = result.point, direction;
  const auto linearize = [&](std::unique_ptr<Member> member)
  {
    result.member = std::move(member);
    result.member->derivative = &result.member->system.linearized(point.u);
    direction = direction_at(*this, point, *result.member->derivative);
  };
  const auto member_here = [&] { return std::make_unique<Member>(family, setup, space, point.p); };

  for (double last = infinity, n_steps = 0;; ++n_steps)
  {
    std::unique_ptr<Member> member = member_here();
    Vector residual = residual_of(*member, point.u);
    if (last > short_step)
      linearize(std::move(member));
    residual *= -1;
    State step{space.dofs.make_vector(), 0};
    result.member->derivative->solve(residual, step.u, 0);
    step = step.moved(-metric.dot(normal, step) / metric.dot(normal, direction), direction);
    const double size = metric.reach(step);
    if (!(size < 1) || (size > 1.2 * last && size > 1e-8) || n_steps > 25)
      throw Divergence("Newton's method does not converge");
    point = point.moved(1, step);
    // The tolerance is relative to the variation of u, which may be far below its change along the
    // branch.

    if (size <=
        std::max(accuracy * std::min(1., nodal_range(point.u).width() / metric.height), 1e-14))
      break;
    // The steps also stall where the equation jumps with the parameter.
    if (size <= 1e-8 && size > 0.3 * last && is_rounding(*this, point))
      break;
    last = size;
  }
  std::unique_ptr<Member> member = member_here();
  apply_dirichlet_values(member->problem, space, point.u);
  if (accuracy == 0)
    linearize(std::move(member));

  const double side = metric.dot(normal, direction) < 0 ? -1 : 1;
  direction.u *= side;
  direction.p = side;
  result.tangent = metric.normalized(std::move(direction));
  result.unstable_modes =
    count_unstable_modes(result.member->system, point.u, *result.member->derivative);
  return result;
}
} // namespace fixfem
