#include <fixfem/adaptive/goal.h>
#include <fixfem/base/ranks.h>
#include <fixfem/base/text.h>
#include <fixfem/estimation/degree_choice.h>
#include <fixfem/estimation/dual_weights.h>
#include <fixfem/estimation/marking.h>

#include <numeric>

namespace fixfem
{
namespace
{
using Remedy = Objection::Remedy;

/// Weighted shares that add up to less than this part of an error do not show its cause.
constexpr double least_explained = 1e-3;

void add_scaled(Indicators &sum, const Indicators &shares, const double factor)
{
  for (std::size_t i = 0; i < sum.squares.size(); ++i)
    sum.squares[i] +=
      factor * (shares.per_cell == sum.per_cell ? shares.squares[i]
                                                : shares.of_cell(i / sum.per_cell) / sum.per_cell);
}

double sum_of(const Indicators &shares)
{
  return ranks::sum(std::accumulate(shares.squares.begin(), shares.squares.end(), 0.));
}
} // namespace

Goal::Goal(const Candidate &candidate, RicherSolution &richer,
           const std::vector<MeshRecord> &earlier)
  : setup(candidate.setup), earlier(earlier),
    is_at_rest(candidate.step.eta_fp / candidate.step.size <= 1e-3 * candidate.noise)
{
  const Problem &problem = setup.problem;
  const Correction correction = candidate.system.next_correction(candidate.u);
  const auto balance = [&]() -> const Balance &
  {
    return flows
             ? *flows
             : flows.emplace(compute_balance(problem, candidate.space, candidate.u, &correction));
  };
  const Readout readout{problem,
                        candidate.discretization,
                        candidate.space,
                        candidate.u,
                        setup.goals,
                        read_off(problem, candidate.space, candidate.u, setup.goals, balance),
                        setup.least_diffusion()};
  std::vector<QuantityError> errors = estimate_errors(readout, richer, Shares::by_cell);

  // The change by Newton's step is F(u_h)(z_h), the iteration's share. A flux includes it already.
  Vector settled = candidate.u;
  settled += correction.change;
  const std::vector<Reading> after =
    read_off(problem, candidate.space, settled, setup.goals, balance);
  const StoppingSettings &stopping = setup.settings.stopping;
  const bool is_relative = stopping.tolerance_type == ToleranceType::relative;
  // Without a tolerance, the goals are only weighed against each other.
  const double tolerance = stopping.tolerance > 0 ? stopping.tolerance : 1e-30;
  for (std::size_t i = 0; i < errors.size(); ++i)
  {
    const Reading &reading = readout.readings[i];
    const double error = errors[i].total(), small = candidate.space.dofs.n_global() > 20000
                                                      ? std::max(1e-3 * tolerance, 1e-12)
                                                      : 1e-12;
    states.push_back(
      {reading, std::move(errors[i]), std::abs(after[i].value - reading.value),
       tolerance * (is_relative ? std::abs(reading.value) : 1),
       is_relative && std::abs(reading.value) <= error && error <= small * reading.scale});
  }
}

std::size_t Goal::worst() const
{
  const auto key = [](const State &state)
  { return std::isnan(state.excess()) ? infinity : state.excess(); };
  return std::max_element(states.begin(), states.end(),
                          [&](const State &a, const State &b) { return key(a) < key(b); }) -
         states.begin();
}

void Goal::restate(Standing &now) const
{
  const State &state = states[worst()];
  const double excess = std::fmin(state.excess(), 1e300),
               share = is_at_rest ? 0 : std::fmin(1, 2 * state.of_iteration / state.error.total());
  now.step.step_size = now.target = now.bound_ratio = 1;
  now.step.eta_fp = share * excess;
  now.step.eta_fem = excess - now.step.eta_fp;
  now.remaining = now.noise = 0;
  now.largest_mesh_error = infinity;
  // More steps would not lower the iteration's share if it is rounding.
  if (excess <= 1 || now.n_steps > 50 || state.of_iteration <= 10 * state.error.rounding)
    std::tie(now.step.eta_fem, now.step.eta_fp) = std::pair(excess, 0.);
  now.finishes_on_mesh = true;
}

std::string Goal::describe(const std::size_t i) const
{
  return quote(setup.goals[i].name) + " is " +
         with_error(states[i].reading.value, states[i].error.total());
}

double Goal::least_error(const std::size_t i, const std::size_t first_age,
                         const std::size_t last_age) const
{
  double least = infinity;
  for (std::size_t age = first_age; age <= std::min(last_age, earlier.size()); ++age)
    for (const Estimated &quantity : earlier[earlier.size() - age].quantities)
      if (quantity.name == setup.goals[i].name)
        least = std::min(least, quantity.error_estimate.value_or(infinity));
  return least;
}

/// Whether many meshes have gained nothing, or a few near rounding.
bool Goal::stalls(const std::size_t i) const
{
  const QuantityError &error = states[i].error;
  const std::size_t patience = error.total() <= 1e3 * error.rounding ? 6 : 25;
  return std::min(error.total(), least_error(i, 1, patience - 1)) >
         0.7 * least_error(i, patience, patience + 2);
}

std::optional<Objection> Goal::obstacle() const
{
  const std::size_t i = worst();
  const State &state = states[i];
  if (!std::isfinite(state.reading.value))
    return Objection{Remedy::none, quote(setup.goals[i].name) + " is not finite for this solution"};
  if (state.excess() <= 1)
    return std::nullopt;
  if (state.error.rounding > state.target
        ? state.error.total() <= 10 * state.error.rounding || stalls(i)
        : stalls(i) && state.error.total() <= 1e-10 * state.reading.scale)
    return Objection{Remedy::none, "it is below rounding: " + describe(i) +
                                     ", and double precision gives no more"};
  if (stalls(i))
    return Objection{Remedy::none,
                     describe(i) + " and does not settle under refinement, so it may be infinite"};
  return Objection{Remedy::refine, describe(i), std::nullopt, true};
}

std::optional<Objection> Goal::zero() const
{
  for (std::size_t i = 0; i < states.size(); ++i)
    if (states[i].is_zero)
      return Objection{
        Remedy::none,
        quote(setup.goals[i].name) + " is zero to within " + to_text(states[i].error.total(), 1) +
          ", so a tolerance relative to it has no meaning. Set `Tolerance type = absolute`"};
  return std::nullopt;
}

Findings check_goal(const std::optional<Goal> &goal, Checks &checks, const Occasion occasion)
{
  if (occasion == Occasion::mesh_is_due)
    return {goal ? goal->obstacle() : std::nullopt};
  if (occasion != Occasion::estimate_passes)
    return checks.run(occasion);
  Findings findings = checks.run(Occasion::goal_passes);
  if (!findings.objection)
    findings.objection = goal.value().zero();
  return findings;
}

Marks Goal::choose_cells(const Discretization &discretization, const ErrorField &field,
                         System &system, RicherSolution &richer) const
{
  Indicators shares = field.indicators;
  std::fill(shares.squares.begin(), shares.squares.end(), 0.);
  const State &first = states[worst()];
  const bool needs_cuts = first.error.unresolved > first.error.discretization &&
                          sum_of(first.error.unresolved_by_cell) > 0;
  if (needs_cuts)
    add_scaled(shares, first.error.unresolved_by_cell, 1);
  for (std::size_t i = 0; i < states.size() && !needs_cuts; ++i)
    if (i == worst() || states[i].excess() > 1)
    {
      // What the adjoint solution does not explain, such as the flux through a periodic wall, is
      // left to the norm.
      const Indicators weighted = weigh_by_adjoint(field, system, richer, setup.goals[i]);
      const Indicators &own = weighted.eta > least_explained * states[i].error.discretization
                                ? weighted
                                : field.indicators;
      if (const double sum = sum_of(own); sum > 0)
        add_scaled(shares, own, std::fmin(1, states[i].excess() / first.excess()) / sum);
    }
  // Near the tolerance, fewer cells are enough.
  RefinementSettings settings = setup.refinement;
  if (settings.marking == Marking::doerfler && !needs_cuts)
    settings.fraction =
      std::min(settings.fraction.value(), std::max(0.5, 1 - 0.5 / first.excess()));
  if (!setup.has_adaptive_degree() || needs_cuts)
    return mark(field.space.mesh, shares, settings);
  // Degrees that were dropped in error come back, and must not be dropped again at once.
  std::optional<FinalErrors> final;
  if (setup.settings.stopping.tolerance > 0 &&
      first.error.total() < 0.95 * least_error(worst(), 1, earlier.size()) &&
      !setup.problem.equation.traits().has_convection)
    final = {field.step_size / std::sqrt(first.excess()), infinity};
  return mark_with_degrees(discretization, field, shares, settings, final);
}
} // namespace fixfem
