#include <fixfem/base/simd.h>
#include <fixfem/expression/switches.h>
#include <fixfem/problem/problem.h>

#include <algorithm>

namespace fixfem
{
namespace
{
using Side = PointStates::Side;

FIXFEM_VECTORIZED
void scaled_product(const double factor, const Field &a, const Field &b, Field &result)
{
  for (std::size_t i = 0; i < b.size(); ++i)
    result[i] = factor * a[i] * b[i];
}

/// Replaces df/du by a usable -df/du. An infinite slope, as of sqrt(u) at zero, counts as none:
/// it would pin u there for ever.
void to_decay(Field &slopes, const std::optional<double> floor)
{
  for (double &slope : slopes)
    slope = std::max(std::isfinite(slope) ? -slope : 0, floor.value_or(-infinity));
}
} // namespace

Equation::Equation(const Problem &problem)
  : epsilon(problem.epsilon), f(problem.reaction), f_slope(problem.reaction_slope),
    f_in_energy(problem.energy_reaction), a(problem.diffusion), a_slope(problem.diffusion_slope)
{
  kind.constant_diffusion = a.expression().constant();
  kind.diffusion_varies_in_space = a.expression().depends_on_position();
  kind.diffusion_may_jump = a.expression().may_jump_in_space();
  kind.is_quasilinear = a.expression().depends_on(Variable::s);
  kind.is_degenerate =
    std::any_of(problem.domain.points.begin(), problem.domain.points.end(),
                [&](const Position &x) { return !(a(x) > 0 && a(x) < infinity); });
  kind.source_may_jump = f.expression().may_jump_in_space();
  kind.source_may_kink = f.expression().may_kink_in_space();
  kind.floats = f_slope.expression().is_zero() && !f.expression().may_jump_in(Variable::u);
  for (const auto &[id, condition] : problem.boundary)
  {
    const Expression &value = condition.value.expression();
    walls[id] = {{condition.is_dirichlet(), condition.has_flux(),
                  !condition.slope.expression().is_zero(), value.constant()},
                 condition.value,
                 condition.slope,
                 condition.energy_value};
    kind.floats = kind.floats && !condition.is_dirichlet() && !value.depends_on(Variable::u);
  }
}

Position Equation::flux(const Position &x, const Position &gradient) const
{
  return epsilon * a(ByVariable<double>{{x[0], x[1], x[2], 0, dot(gradient, gradient)}}) * gradient;
}

double Equation::wall_flux(const BoundaryId id, const Position &x, const Position &normal,
                           const double u) const
{
  FIXFEM_ASSERT(!wall(id).is_dirichlet);
  return walls.at(id).value(
    ByVariable<double>{{x[0], x[1], x[2], u, 0, normal[0], normal[1], normal[2]}});
}

double Equation::dirichlet_value(const BoundaryId id, const Position &x) const
{
  FIXFEM_ASSERT(wall(id).is_dirichlet);
  return walls.at(id).value(x);
}

void Equation::source(PointStates &states, Field &result) const
{
  states.evaluate_at_states(f, result);
}

void Equation::source_slope(PointStates &states, Field &result) const
{
  states.evaluate_at_states(f_slope, result);
}

void Equation::flux(PointStates &states, Field &diffusion, VectorField &result) const
{
  if (!kind.constant_diffusion)
    states.evaluate_at_states(a, diffusion, Side::inside_cell);
  for (unsigned int k = 0; k < 3; ++k)
    scaled_product(epsilon, diffusion, states.gradient[k], result[k]);
}

void Equation::least_stiffness(PointStates &states, const Field &diffusion, Field &result) const
{
  states.evaluate_at_states(a_slope, result, Side::inside_cell);
  for (std::size_t i = 0; i < result.size(); ++i)
    result[i] =
      diffusion[i] + (std::isfinite(result[i]) ? std::min(0., 2 * states.s[i] * result[i]) : 0);
}

void Equation::wall_value(const BoundaryId id, PointStates &states, Field &result) const
{
  states.evaluate_at_states(walls.at(id).value, result);
}

void Equation::wall_slope(const BoundaryId id, PointStates &states, Field &result) const
{
  states.evaluate_at_states(walls.at(id).slope, result);
}

void Equation::linearize(PointStates &states, const Field &diffusion, const Safeguard &safeguard,
                         Linearization &result) const
{
  const std::size_t n = states.u.size();
  result.decay.resize(n);
  source_slope(states, result.decay);
  to_decay(result.decay, safeguard.convex_floor);

  result.diffusion.resize(n);
  for (std::size_t i = 0; i < n; ++i)
    result.diffusion[i] = epsilon * std::max(diffusion[i], safeguard.least_diffusion);
  if (!kind.is_quasilinear)
    return;
  result.rank_one.resize(n);
  states.evaluate_at_states(a_slope, result.rank_one, Side::inside_cell);
  for (std::size_t i = 0; i < n; ++i)
  {
    double &rank_one = result.rank_one[i];
    const bool softens = rank_one < 0;
    if (softens && diffusion[i] > 0)
      result.diffusion[i] = epsilon * diffusion[i];
    rank_one = !std::isfinite(rank_one) || (safeguard.convex_floor && softens)
                 ? 0
                 : 2 * epsilon * rank_one * (softens ? 1 - safeguard.caution : 1);
  }
}

void Equation::linearize_wall(const BoundaryId id, PointStates &states, const Safeguard &safeguard,
                              Field &result) const
{
  wall_slope(id, states, result);
  to_decay(result, safeguard.convex_floor ? std::optional(0.) : std::nullopt);
}

Datum Equation::diffusion_datum() const
{
  return Datum(a.expression().substitute(Variable::s, 1.));
}

Datum Equation::dirichlet_defect(const BoundaryId id) const
{
  FIXFEM_ASSERT(wall(id).is_dirichlet);
  return Datum(walls.at(id).value.expression() - Expression(Variable::u));
}

Datum Equation::diffusion_profile() const
{
  return Datum(Expression::apply(Operation::log, {a.expression().substitute(Variable::s, 1.)}));
}

Datum Equation::source_profile() const
{
  return Datum(f.expression().substitute(Variable::u, 0.618));
}

std::vector<Datum> Equation::switching_functions(const std::optional<BoundaryId> id) const
{
  std::vector<Datum> result;
  for (const Function *datum : id ? std::vector{&walls.at(*id).value} : std::vector{&a, &f})
    for (const Expression &function : fixfem::switching_functions(datum->expression()))
      result.emplace_back(function);
  return result;
}

std::vector<Datum> Equation::switching_functions_with_corners() const
{
  std::vector<Datum> result;
  for (const Function *datum : {&a, &f})
  {
    const std::vector<Expression> functions =
      fixfem::switching_functions(datum->expression(), true);
    for (auto function = functions.rbegin(); function != functions.rend(); ++function)
      result.emplace_back(*function);
  }
  return result;
}

std::array<Datum, 2> Equation::monotonicity_factors(const double least_diffusion) const
{
  const Expression root = Expression::apply(
    Operation::sqrt, {epsilon * (kind.is_quasilinear ? least_diffusion : a.expression())});
  return {Datum(1. / root), Datum(kind.is_quasilinear ? epsilon * a.expression() / root : root)};
}
} // namespace fixfem
