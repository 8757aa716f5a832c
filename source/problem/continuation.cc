#include <fixfem/problem/constants.h>
#include <fixfem/problem/continuation.h>

namespace fixfem
{
namespace
{
bool is_regular(const Problem &problem, const Range &u)
{
  Box box = problem.domain.box;
  box[Variable::u] = u;
  return Enclosure(problem.reaction.expression())(box).has_value();
}
} // namespace

Range continue_reaction(Problem &problem, const Range &likely, const double decay)
{
  const double reach =
    10 * (likely.is_bounded() ? likely.magnitude()
                              : 1 + std::min(std::abs(likely.lower), std::abs(likely.upper)));
  const bool below =
    std::isfinite(likely.lower) && !is_regular(problem, {likely.lower - reach, likely.lower});
  const bool above =
    std::isfinite(likely.upper) && !is_regular(problem, {likely.upper, likely.upper + reach});
  Range kept = Range::whole();
  if (!(below || above) || !problem.reaction.expression().depends_on(Variable::u))
    return kept;

  const Range proved =
    find_constants(problem, sampled_guess_values(problem), Evidence::proof).solution;
  Expression inside = Variable::u, outside;
  const auto cut_off = [&](const Operation clamp, const double end)
  {
    const double tangent = -problem.reaction_slope(problem.domain.points[0], end);
    inside = Expression::apply(clamp, {inside, end});
    outside = outside + (tangent > 0 && std::isfinite(tangent) ? tangent : decay) *
                          (Expression::apply(clamp, {Variable::u, end}) - Variable::u);
    return end;
  };
  if (below && std::isfinite(proved.lower))
    kept.lower = cut_off(Operation::max, proved.lower);
  if (above && std::isfinite(proved.upper))
    kept.upper = cut_off(Operation::min, proved.upper);

  problem.reaction = problem.reaction.expression().substitute(Variable::u, inside) + outside;
  problem.reaction_slope = problem.reaction.expression().derivative(Variable::u);
  if (kept.lower <= 0 && kept.upper >= 0)
    problem.energy_reaction = problem.reaction;
  return kept;
}
} // namespace fixfem
