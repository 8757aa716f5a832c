#include <fixfem/problem/constants.h>
#include <fixfem/problem/continuation.h>
#include <fixfem/problem/scales.h>

#include <algorithm>

namespace fixfem
{
namespace
{
/// f in the domain, or g on one wall.
struct RateLaw
{
  Function &value, &slope, &in_energy;
  Box box;
  std::vector<ByVariable<double>> samples;
  bool is_on_wall;

  bool is_regular(const Range &u) const
  {
    return Enclosure(value.expression())(with_solution(box, u)).has_value();
  }

  /// Whether it is regular and leads u back, from `end` to `end + reach`.
  bool is_safe(const double end, const double reach) const
  {
    if (!is_regular(Range{end, end}.hull(end + reach)))
      return false;
    for (ByVariable<double> sample : samples)
      for (int halvings = 0; halvings <= 18; halvings += 3)
      {
        sample[Variable::u] = end + std::ldexp(reach, -halvings);
        if (reach * value(sample) > 0)
          return false;
      }
    return true;
  }

  /// The last u at which it has values, going from `start` by up to `reach`. It is infinite if
  /// there is none, or if the law has a pole there.
  double edge_of_definition(const double start, const double reach) const
  {
    const auto holds_everywhere = [&](const double u, const auto &test)
    {
      return std::all_of(samples.begin(), samples.end(),
                         [&](ByVariable<double> sample)
                         {
                           sample[Variable::u] = u;
                           return test(value(sample));
                         });
    };
    const auto is_defined = [&](const double u)
    { return holds_everywhere(u, [](const double f) { return !std::isnan(f); }); };
    double inside = start, outside = start + reach;
    if (is_defined(outside) || !is_defined(inside))
      return std::copysign(infinity, reach);
    if (inside * outside <= 0 && is_defined(0))
      inside = 0;
    for (int i = 0; i < 64; ++i)
      (is_defined((inside + outside) / 2) ? inside : outside) = (inside + outside) / 2;
    return holds_everywhere(inside, [](const double f) { return std::isfinite(f); })
             ? inside
             : std::copysign(infinity, reach);
  }

  /// Whether it is regular and nowhere grows with u, from `end` to `end + reach`.
  bool falls(const double end, const double reach) const
  {
    if (!std::isfinite(reach) || !is_regular(Range{end, end}.hull(end + reach)))
      return false;
    for (ByVariable<double> sample : samples)
      for (int i = 0; i <= 32; ++i)
      {
        sample[Variable::u] = end + reach * i / 32;
        if (!(slope(sample) <= 0))
          return false;
      }
    return true;
  }

  /// What it gains when u is beyond `end`, and its slope there. The solution lies between `end` and
  /// `end + inwards`. Each term holds u once, so that intervals can still prove it monotone.
  std::pair<Expression, Expression> gain(const double end, const double inwards,
                                         const double decay) const
  {
    const auto beyond = [&](const double level)
    {
      return Expression::apply(inwards > 0 ? Operation::max : Operation::min,
                               {level - Expression(Variable::u), 0.});
    };
    ByVariable<double> sample = samples[0];
    sample[Variable::u] = end;
    const double tangent = -slope(sample);
    if (tangent != 0 || !falls(end, inwards))
    {
      const double rate = tangent > 0 && std::isfinite(tangent) ? tangent : decay;
      return {rate * beyond(end), -rate};
    }
    // A kink at a multiple root would stall Newton's method, so -u^2 is reflected into -u |u|.
    const Expression reflected =
      Expression::apply(inwards > 0 ? Operation::min : Operation::max, {beyond(end), inwards});
    const Expression &law = value.expression();
    const Expression result = law.substitute(Variable::u, end) -
                              law.substitute(Variable::u, end + reflected) +
                              decay * beyond(end - inwards);
    return {result, result.derivative(Variable::u)};
  }

  /// Replaces it outside `kept`. The solution's range has the given width.
  void cut_off(const Range &kept, const double width, const double decay)
  {
    const Expression u = Variable::u;
    Expression inside = u;
    if (std::isfinite(kept.lower))
      inside = Expression::apply(Operation::max, {inside, kept.lower});
    if (std::isfinite(kept.upper))
      inside = Expression::apply(Operation::min, {inside, kept.upper});
    Expression new_value = value.expression().substitute(Variable::u, inside),
               new_slope = slope.expression().substitute(Variable::u, inside);
    for (const auto &[end, inwards, is_inside] :
         {std::tuple{kept.lower, width, Expression::apply(Operation::less, {kept.lower, u})},
          std::tuple{kept.upper, -width, Expression::apply(Operation::less, {u, kept.upper})}})
      if (std::isfinite(end))
      {
        const auto [gained, outer_slope] = gain(end, inwards, decay);
        new_value = new_value + gained;
        new_slope = Expression::apply(Operation::select, {is_inside, new_slope, outer_slope});
      }
    value = new_value;
    slope = new_slope;
    if (kept.lower <= 0 && kept.upper >= 0)
      in_energy = value;
  }
};

/// Those that depend on u.
std::vector<RateLaw> rate_laws(Problem &problem)
{
  std::vector<RateLaw> laws;
  if (const Expression f = problem.reaction.expression(); f.depends_on(Variable::u))
  {
    laws.push_back({problem.reaction,
                    problem.reaction_slope,
                    problem.energy_reaction,
                    problem.domain.box,
                    {},
                    false});
    for (const Position &x : problem.domain.points)
      if (laws.back().samples.empty() || f.depends_on_position())
        laws.back().samples.push_back({{x[0], x[1], x[2]}});
  }
  for (auto &[id, condition] : problem.boundary)
    if (condition.value.expression().depends_on(Variable::u))
    {
      const Domain::Wall &wall = problem.domain.walls.at(id);
      laws.push_back(
        {condition.value, condition.slope, condition.energy_value, wall.box, {}, true});
      for (std::size_t i = 0; i < wall.points.size(); ++i)
      {
        const Position &x = wall.points[i], &n = wall.normals[i];
        laws.back().samples.push_back({{x[0], x[1], x[2], 0, 0, n[0], n[1], n[2]}});
      }
    }
  return laws;
}

/// The Dirichlet value nearest to zero, or else the u at which a wall lets nothing through.
double wall_state(const Problem &problem, const std::vector<RateLaw> &laws)
{
  if (const Range data = sampled_dirichlet_values(problem); data.is_bounded())
    return std::clamp(0., data.lower, data.upper);
  if (laws.empty() || !laws.back().is_on_wall)
    return NAN;
  const ByVariable<double> &sample = laws.back().samples[0];
  Expression g = laws.back().value.expression();
  for (unsigned int k = 0; k < 3; ++k)
    g = g.substitute(normal_component(k), sample[normal_component(k)]);
  return resting_states(g, problem.initial_guess, {{sample[0], sample[1], sample[2]}})[0];
}
} // namespace

Range continue_rate_laws(Problem &problem, const Range &likely, const double decay)
{
  const double reach =
    10 * (likely.is_bounded() ? likely.magnitude()
                              : 1 + std::min(std::abs(likely.lower), std::abs(likely.upper)));
  const Range guess = sampled_guess_values(problem);
  const double start = guess.lower / 2 + guess.upper / 2,
               far = reach > 0 && reach < infinity ? reach : 10;
  std::optional<Range> proved;
  Range all_kept = Range::whole();
  for (RateLaw &law : rate_laws(problem))
  {
    const bool below = std::isfinite(likely.lower) && !law.is_safe(likely.lower, -reach);
    const bool above = std::isfinite(likely.upper) && !law.is_safe(likely.upper, reach);
    if (!proved && (below || above))
      proved = solution_range(problem, guess, Evidence::proof);
    Range kept{below ? proved->lower : -infinity, above ? proved->upper : infinity};
    // Where the law has no values no solution can lie, so that needs no proof.
    kept = {std::max(kept.lower, law.edge_of_definition(start, -far)),
            std::min(kept.upper, law.edge_of_definition(start, far))};
    if (std::isfinite(kept.lower) || std::isfinite(kept.upper))
      law.cut_off(kept, likely.width() > 0 ? likely.width() : infinity,
                  law.is_on_wall ? std::sqrt(problem.epsilon * decay) : decay);
    all_kept = {std::max(all_kept.lower, kept.lower), std::min(all_kept.upper, kept.upper)};
  }
  return all_kept;
}

std::optional<double> avoid_singular_start(Problem &problem)
{
  const std::vector<RateLaw> laws = rate_laws(problem);
  const double start =
    problem.initial_guess.expression().is_zero() ? wall_state(problem, laws) : NAN;
  const auto are_regular = [&](const Range &u)
  {
    return std::all_of(laws.begin(), laws.end(),
                       [&](const RateLaw &law) { return law.is_regular(u); });
  };
  if (!std::isfinite(start) || !are_regular({start, start}) || are_regular(Range().hull(start)))
    return std::nullopt;
  problem.initial_guess = Expression(start);
  return start;
}

std::optional<double> avoid_unstable_start(Problem &problem)
{
  const std::vector<Position> &points = problem.domain.points;
  const auto is_unstable = [&](const Position &x)
  {
    return problem.reaction(x, 0) == 0 &&
           problem.reaction_slope(x, 0) * std::pow(problem.domain.diameter(), 2) >
             1e3 * problem.epsilon * problem.diffusion(x);
  };
  if (!problem.initial_guess.expression().is_zero() ||
      !std::all_of(points.begin(), points.end(), is_unstable))
    return std::nullopt;
  const double wall = wall_state(problem, rate_laws(problem));
  if (!std::isfinite(wall) || wall == 0)
    return std::nullopt;
  const double root = resting_states(problem.reaction, Expression(1e-9 * wall), {points[0]})[0];
  if (!std::isfinite(root))
    return std::nullopt;
  problem.initial_guess = Expression(root);
  return root;
}
} // namespace fixfem
