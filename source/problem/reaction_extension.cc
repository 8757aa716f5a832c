#include <fixfem/problem/constants.h>
#include <fixfem/problem/rate_law.h>
#include <fixfem/problem/reaction_extension.h>

#include <algorithm>

namespace fixfem
{
namespace
{
/// An early iterate may leave the range of the solution by this many times its width.
constexpr double overshoot = 10;
/// Out there a law is sampled at every eighth of that distance, down to 2^-18 of it. Its slope is
/// sampled in so many even steps, and the edge of its definition is bisected to rounding.
constexpr int nearest_halvings = 18, n_slopes = 32, edge_halvings = 64;
/// The barriers have four digits, so this part of the height of u may lie between one and the root
/// at which an integrand ends.
constexpr double barrier_slack = 1e-3;
/// An a(u) that falls below this share of its size is about to vanish. It is then held at the
/// first of these distances beyond the solution, as parts of its range, that is safe twice over.
constexpr double least_safe_diffusion = 1e-3;
constexpr std::array holding_distances = {0.1, 0.01, 1e-3};

/// The last u at which a function has values, going from `start` by up to `reach`. It is infinite
/// if there is none, or if the function has a pole there.
double edge_of_definition(const Function &function, const std::vector<ByVariable<double>> &samples,
                          const double start, const double reach)
{
  const auto holds_everywhere = [&](const double u, const auto &test)
  {
    return std::all_of(samples.begin(), samples.end(),
                       [&](ByVariable<double> sample)
                       {
                         sample[Variable::u] = u;
                         return test(function(sample));
                       });
  };
  const auto is_defined = [&](const double u)
  { return holds_everywhere(u, [](const double f) { return !std::isnan(f); }); };
  double inside = start, outside = start + reach;
  if (is_defined(outside) || !is_defined(inside))
    return std::copysign(infinity, reach);
  if (inside * outside <= 0 && is_defined(0))
    inside = 0;
  for (int i = 0; i < edge_halvings; ++i)
    (is_defined((inside + outside) / 2) ? inside : outside) = (inside + outside) / 2;
  return holds_everywhere(inside, [](const double f) { return std::isfinite(f); })
           ? inside
           : std::copysign(infinity, reach);
}

/// A rate law, with the means to replace it outside a range of u.
struct ExtensibleLaw : RateLaw
{
  /// Whether it is regular, does not overflow and leads u back, from `end` to `end + reach`.
  bool is_safe(const double end, const double reach) const
  {
    if (!is_regular(Range{end, end}.hull(end + reach)))
      return false;
    for (ByVariable<double> sample : samples)
      for (int halvings = 0; halvings <= nearest_halvings; halvings += 3)
      {
        sample[Variable::u] = end + std::ldexp(reach, -halvings);
        if (const double rate = value(sample); reach * rate > 0 || !std::isfinite(rate))
          return false;
      }
    return true;
  }

  /// Whether it is regular and nowhere grows with u, from `end` to `end + reach`.
  bool falls(const double end, const double reach) const
  {
    if (!std::isfinite(reach) || !is_regular(Range{end, end}.hull(end + reach)))
      return false;
    for (ByVariable<double> sample : samples)
      for (int i = 0; i <= n_slopes; ++i)
      {
        sample[Variable::u] = end + reach * i / n_slopes;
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
    const Expression u = Variable::u, inside = held_within(kept);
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

/// Where a(u) is not positive beyond the solution's range, it keeps a value from a little outside
/// that range. Returns the values of u at which it is unchanged.
Range hold_diffusion(Problem &problem, const Range &guess)
{
  if (!problem.equation.traits().diffusion_depends_on_u)
    return Range::whole();
  const Range proved = solution_range(problem, guess, Evidence::proof);
  const auto limit = [&](const double end, const double sign)
  {
    const double size = std::max(proved.is_bounded() ? proved.width() : 0, problem.typical.height);
    const auto is_safe = [&](const double reach)
    {
      Box box = with_solution(problem.domain.box, Range{end, end}.hull(end + sign * reach));
      box[Variable::s] = Range::of({std::pow(problem.typical.slope, 2)});
      const Range a = extremes(problem.diffusion.expression(), box).bound;
      return a.lower > least_safe_diffusion * a.upper;
    };
    if (!std::isfinite(end) || is_safe(size))
      return sign * infinity;
    for (const double part : holding_distances)
      if (is_safe(2 * part * size))
        return end + sign * part * size;
    return end;
  };
  const Range kept = {limit(proved.lower, -1), limit(proved.upper, 1)};
  const Expression held = held_within(kept);
  for (Function *const datum : {&problem.diffusion, &problem.diffusion_slope})
    *datum = datum->expression().substitute(Variable::u, held);
  for (unsigned int i = 0; i < 9 && problem.diffusion_matrix; ++i)
  {
    Expression &entry = (*problem.diffusion_matrix)[i / 3][i % 3];
    entry = entry.substitute(Variable::u, held);
  }
  return kept;
}
} // namespace

Range extend_rate_laws(Problem &problem, const Range &likely, const double decay)
{
  const double reach =
    overshoot * std::max(likely.is_bounded() ? likely.width() : 0, problem.typical.height);
  const Range guess = sampled_guess_values(problem);
  // The edge of a law's definition is mostly at zero, however far off that is.
  const double start = guess.lower / 2 + guess.upper / 2, far = reach + overshoot * std::abs(start);
  std::optional<Range> proved;
  Range all_kept = std::isfinite(likely.lower) || std::isfinite(likely.upper)
                     ? hold_diffusion(problem, guess)
                     : Range::whole();
  for (const RateLaw &given : rate_laws(problem))
  {
    ExtensibleLaw law{given};
    // If the range is one value, the guess is the solution, and its stability needs the true slope.
    const bool below =
      likely.width() > 0 && std::isfinite(likely.lower) && !law.is_safe(likely.lower, -reach);
    const bool above =
      likely.width() > 0 && std::isfinite(likely.upper) && !law.is_safe(likely.upper, reach);
    if (!proved && (below || above))
      proved = solution_range(problem, guess, Evidence::proof);
    Range kept{below ? proved->lower : -infinity, above ? proved->upper : infinity};
    // Where the law has no values no solution can lie, so that needs no proof.
    kept = {std::max(kept.lower, edge_of_definition(law.value, law.samples, start, -far)),
            std::min(kept.upper, edge_of_definition(law.value, law.samples, start, far))};
    if (std::isfinite(kept.lower) || std::isfinite(kept.upper))
      law.cut_off(kept, likely.width() > 0 ? likely.width() : infinity,
                  law.is_on_wall ? std::sqrt(problem.epsilon * problem.typical.diffusion * decay)
                                 : decay);
    all_kept = {std::max(all_kept.lower, kept.lower), std::min(all_kept.upper, kept.upper)};
  }
  problem.equation = Equation(problem);
  return all_kept;
}

void extend_integrands(Problem &problem, const Range &solution)
{
  std::vector<ByVariable<double>> samples;
  for (const Site &x : problem.domain.points)
    samples.push_back(x.variables());
  const double height = solution.is_bounded() ? solution.width() : problem.typical.height,
               middle = std::clamp(problem.typical.value(), solution.lower,
                                   std::max(solution.lower, solution.upper)),
               slack = barrier_slack * height;
  const auto extend = [&](Quantity &quantity)
  {
    if (!quantity.integrand || quantity.integrand->is_linear)
      return;
    const Function integrand = quantity.integrand->formula;
    const auto edge = [&](const double end, const double sign)
    {
      const double found = std::isfinite(end) ? edge_of_definition(integrand, samples, middle,
                                                                   end - middle + sign * height)
                                              : sign * infinity;
      return sign * (found - end) >= -slack ? found : sign * infinity;
    };
    if (const Range defined{edge(solution.lower, -1), edge(solution.upper, 1)};
        std::isfinite(defined.lower) || std::isfinite(defined.upper))
      quantity.integrand = std::make_shared<Integrand>(
        integrand.expression().substitute(Variable::u, held_within(defined)), problem.domain.dim);
  };
  for (Quantity &quantity : problem.quantities)
  {
    extend(quantity);
    std::for_each(quantity.parts.begin(), quantity.parts.end(), extend);
  }
}
} // namespace fixfem
