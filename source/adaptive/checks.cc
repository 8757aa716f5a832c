#include <fixfem/adaptive/checks.h>
#include <fixfem/base/ranks.h>
#include <fixfem/base/text.h>
#include <fixfem/discretization/functionals.h>
#include <fixfem/discretization/readings.h>
#include <fixfem/estimation/degree_choice.h>
#include <fixfem/estimation/marking.h>

namespace fixfem
{
namespace
{
using Remedy = Objection::Remedy;

/// A local measure of the error may exceed the tolerance by this factor.
constexpr double local_slack = 3;

/// Below this least stiffness no affordable mesh can vouch for u, and the user is warned.
constexpr double singular_stiffness = 1e-4;
} // namespace

std::string describe_excess(const double excess)
{
  return "the source and the fluxes do not balance: " + to_text(std::abs(excess), 4) +
         (excess > 0 ? " more enters than leaves" : " more leaves than enters");
}

Checks::Checks(const Candidate &candidate, std::function<Certificate()> certify,
               std::optional<EarlierBound> earlier)
  : candidate(candidate), problem(candidate.setup.problem), certify(std::move(certify)),
    earlier_bound(earlier), change(candidate.step.largest_change)
{
}

Findings Checks::run(const Occasion occasion)
{
  using Check = std::optional<Objection> (Checks::*)();
  static const std::map<Occasion, std::vector<Check>> table = {
    {Occasion::first_step, {&Checks::compatibility}},
    {Occasion::mesh_is_due, {&Checks::rounding}},
    {Occasion::iteration_stalls, {&Checks::singularity}},
    {Occasion::goal_passes, {&Checks::stability}},
    {Occasion::branch_point, {&Checks::unseen_data, &Checks::integrands, &Checks::point_values}},
    {Occasion::estimate_passes,
     {&Checks::stability, &Checks::settling, &Checks::unseen_data, &Checks::integrands,
      &Checks::conservation, &Checks::point_values, &Checks::conductors, &Checks::wall_fluxes,
      &Checks::range, &Checks::richer_space, &Checks::bound}}};
  if (occasion == Occasion::estimate_passes || occasion == Occasion::goal_passes ||
      occasion == Occasion::branch_point)
    find_allowances();
  for (const Check check : table.at(occasion))
    if (std::optional<Objection> objection = (this->*check)())
      return {std::move(objection)};
  return {std::nullopt, doubts, certificate && certificate->bound};
}

void Checks::find_allowances()
{
  values = typical_range(candidate.space, candidate.u);
  tolerance = candidate.slope > 0 ? candidate.target / candidate.slope : 0;
  allowed_change = std::max(tolerance * values.width(), 1e-13 * values.magnitude());
  const StoppingSettings &stopping = candidate.setup.settings.stopping;
  if (stopping.tolerance_type == ToleranceType::relative &&
      candidate.target <= 1.001 * stopping.tolerance * candidate.slope)
    return;
  // The target is absolute, or u is constant. It then stands for an error that fills the domain.
  const double weight = std::sqrt(
    problem.domain.box_volume() *
    (candidate.setup.norm_weight() + problem.epsilon / std::pow(problem.domain.diameter(), 2)));
  allowed_change = std::max(allowed_change, candidate.target / weight);
  least_flow = candidate.target * weight;
  tolerance = std::min(tolerance, 0.1);
}

const Balance &Checks::balance()
{
  if (!flows)
    flows =
      compute_balance(problem, candidate.space, candidate.u, correction ? &*correction : nullptr);
  return *flows;
}

double Checks::flow_noise()
{
  return std::max(least_flow, 1e-14 * (balance().supplied.sensitivity + balance().throughput));
}

Accuracy Checks::accuracy()
{
  // A source that a sink beside it takes up says nothing about the flux at a wall, unless all those
  // fluxes are given.
  const bool computes_a_flux = std::any_of(problem.domain.walls.begin(), problem.domain.walls.end(),
                                           [&](const auto &wall)
                                           {
                                             const Equation::WallTraits &traits =
                                               problem.equation.wall(wall.first);
                                             return traits.is_dirichlet || traits.has_flux_slope;
                                           });
  const double flow =
    std::max(tolerance * std::max(balance().largest_flux,
                                  (computes_a_flux ? 1e-2 : 1) * balance().throughput),
             flow_noise());
  return {allowed_change, flow, flow * std::max(values.width(), allowed_change)};
}

ErrorField Checks::errors() const
{
  return {problem,
          candidate.space,
          candidate.u,
          candidate.indicators,
          candidate.step.size,
          candidate.setup.norm_weight()};
}

/// Marks the largest indicators, or all that are above a level.
Objection Checks::refine(const std::string &reason, const Indicators &where, const double above,
                         const Means means) const
{
  RefinementSettings settings = candidate.setup.refinement;
  settings.coarsen_fraction = 0;
  if (settings.marking != Marking::global)
  {
    settings.marking = above > 0 ? Marking::maximum : Marking::doerfler;
    settings.fraction = above > 0 ? above / where.eta : 0.9;
  }
  Indicators indicators = where;
  indicators.layer_width = candidate.indicators.layer_width;
  indicators.tied = candidate.indicators.tied;
  return {Remedy::refine, reason,
          candidate.setup.has_adaptive_degree() && means == Means::cuts_or_degrees
            ? mark_with_degrees(candidate.discretization, errors(), indicators, settings)
            : mark(candidate.space.mesh, indicators, settings)};
}

std::optional<Objection> Checks::rounding()
{
  if (candidate.target >= 1e-7 * candidate.norm)
    return std::nullopt;
  const double level = rounding_level(errors());
  // A small mesh is cheap, so the run gets what it can on one.
  const bool has_tried =
    candidate.estimate <= 30 * level || candidate.space.dofs.n_global() >= 5000;
  if (candidate.target >= level || !has_tried)
    return std::nullopt;
  return Objection{Remedy::none,
                   "it is below rounding: double precision alone causes an estimate of " +
                     to_text(level, 2) +
                     " on this mesh, and more on finer ones, but the tolerance asks for " +
                     to_text(candidate.target, 2)};
}

std::optional<Objection> Checks::compatibility()
{
  if (!problem.equation.traits().floats)
    return std::nullopt;
  const Supply coarse = supply(problem, candidate.space, candidate.u),
               fine = supply(problem, candidate.space, candidate.u, 5);
  const double excess = fine.source + fine.through_walls, doubt = 0.01 * std::abs(excess);
  if (std::abs(excess) <=
        std::max(candidate.setup.settings.stopping.tolerance, 1e-9) * fine.magnitude ||
      std::abs(coarse.source + coarse.through_walls - excess) > doubt ||
      find_unseen_data(problem, candidate.space, candidate.u, candidate.setup.least_diffusion(),
                       {infinity, doubt, infinity})
          .total > 1)
    return std::nullopt;
  return Objection{Remedy::none, describe_excess(excess) +
                                   ". With a flux on every wall there is a solution only "
                                   "if the integrals of f and g add up to zero"};
}

std::optional<Objection> Checks::stability()
{
  // The richer space vouches for a solution that need not be stable.
  if (candidate.setup.constants.is_monotone() || candidate.setup.seeks_nearest())
    return std::nullopt;
  const std::optional<double> stiffness = candidate.system.least_stiffness(candidate.u);
  is_nearly_singular = !(stiffness.value_or(0) > singular_stiffness);
  is_stable = !is_nearly_singular && problem.equation.traits().has_potential();
  // Just past a fold the iterates creep through a place where the residual is small, and then
  // leave.
  const Step &step = candidate.step;
  if (!stiffness && step.eta_fp / step.size > std::max(1e-6 * candidate.slope, candidate.noise))
    return Objection{Remedy::iterate, "F' has a negative eigenvalue, and u is still moving"};
  if (is_nearly_singular)
    doubts.push_back(
      (stiffness
         ? "F' is nearly singular, with a least relative eigenvalue of " + to_text(*stiffness, 2)
         : std::string("F' is nearly singular or has a negative eigenvalue")) +
      ". u may be unstable, or metastable and far from a solution although its residual is small");
  else if (*stiffness < 0.3)
    settled_change = std::min(allowed_change, std::max(0.01 * *stiffness * values.width(),
                                                       1e-13 * values.magnitude() / *stiffness));
  // By Kantorovich's theorem a solution is near if the residual is small against the square of the
  // eigenvalue. Along a smooth mode, the residual is the square of the relative estimate.
  if (is_nearly_singular || candidate.estimate <= 0.03 * *stiffness * candidate.slope ||
      candidate.estimate <= 1e-10 * candidate.norm || *stiffness > 0.3)
    return std::nullopt;
  return Objection{candidate.step.eta_fp > candidate.indicators.eta ? Remedy::iterate
                                                                    : Remedy::refine,
                   "F' is nearly singular, with a least relative eigenvalue of " +
                     to_text(*stiffness, 2) + ", so the solution may exist on coarse meshes only"};
}

std::optional<Objection> Checks::singularity()
{
  const std::optional<Objection> found = stability();
  return is_nearly_singular
           ? std::optional(Objection{Remedy::none, found ? found->reason : doubts.back()})
           : std::nullopt;
}

std::optional<Objection> Checks::settling()
{
  // The last step says how far u has to go if it was Newton's, or if B is like F'.
  const Setup &setup = candidate.setup;
  const bool is_newton = !candidate.step.direction,
             is_mild = setup.theory.applies() && setup.theory.L < 10 * setup.theory.c &&
                       setup.constants.wall_decay.attained.magnitude() == 0;
  if (is_nearly_singular)
    return std::nullopt;
  if (!is_mild && !(is_newton && change <= settled_change.value_or(allowed_change) &&
                    problem.equation.traits().constant_diffusion))
  {
    correction = candidate.system.correction(candidate.u);
    change = correction->change.linfty_norm();
  }
  if (change <= settled_change.value_or(allowed_change))
    return std::nullopt;
  return Objection{Remedy::iterate, "at some points u would still change by " + to_text(change, 2)};
}

std::optional<Objection> Checks::conservation()
{
  const double excess = balance().excess;
  if (problem.equation.traits().floats && std::abs(excess) > 1e-6 * balance().supplied.magnitude)
    doubts.push_back(describe_excess(excess) +
                     ". That is within the tolerance, so it was taken out of f evenly");
  const bool is_at_rest = change <= 1e-14 * values.magnitude();
  if (std::abs(excess) <= std::max(local_slack * tolerance *
                                     std::max(balance().largest_flux, 1e-2 * balance().throughput),
                                   (is_at_rest ? 1e3 : 1) * flow_noise()))
    return std::nullopt;
  return Objection{problem.equation.traits().floats ? Remedy::refine : Remedy::iterate,
                   describe_excess(excess)};
}

std::optional<Objection> Checks::unseen_data()
{
  const UnseenData unseen = find_unseen_data(problem, candidate.space, candidate.u,
                                             candidate.setup.least_diffusion(), accuracy());
  if (!unseen.undecided.empty())
    doubts.push_back(unseen.undecided +
                     " could only be sampled, because interval arithmetic cannot bound it there. A "
                     "very narrow feature could have been missed");

  if (unseen.total <= 1)
    return std::nullopt;
  Objection objection = refine(unseen.worst + " may have a feature between the quadrature points",
                               unseen.risk, 0, Means::cuts);
  // An integrable singularity keeps some risk in a cell as thin as rounding.
  if (unseen.total <= local_slack && !candidate.discretization.can_refine(objection.marks.value()))
    return std::nullopt;
  return objection;
}

std::optional<Objection> Checks::integrands()
{
  for (const Quantity &quantity : problem.quantities)
    if (quantity.integrand && tolerance > 0)
    {
      const double magnitude =
        read_off(problem, candidate.space, candidate.u, {quantity}, {})[0].magnitude;
      const UnseenData unseen =
        find_unseen_integral(problem, candidate.space, candidate.u, quantity.integrand->datum,
                             std::max(tolerance * magnitude, 1e-100));
      if (!(unseen.total > 1))
        continue;
      // An integrand that jumps across many cells is not worth a large mesh unless it is a goal.
      if (Objection objection =
            refine(quote(quantity.name) + " has a feature between the quadrature points",
                   unseen.risk, 0, Means::cuts);
          candidate.space.dofs.n_global() <
            std::min(20000U, candidate.setup.settings.stopping.maximum_unknowns / 4) &&
          candidate.discretization.can_refine(objection.marks.value()))
        return objection;
    }
  return std::nullopt;
}

std::optional<Objection> Checks::point_values()
{
  const Indicators heights = pointwise_errors(errors());
  if (heights.eta <= local_slack * allowed_change)
    return std::nullopt;
  return refine("at some points u may be off by " + to_text(heights.eta, 2), heights,
                std::max(0.7 * local_slack * allowed_change, 0.03 * heights.eta));
}

std::optional<Objection> Checks::conductors()
{
  if (!problem.equation.traits().diffusion_varies_in_space ||
      least_flow > tolerance * balance().throughput)
    return std::nullopt;
  const Indicators flux = relative_flux_errors(errors());
  if (flux.eta <= local_slack * tolerance)
    return std::nullopt;
  return refine("the flux in the good conductors may be off by a share of " + to_text(flux.eta, 2),
                flux);
}

std::optional<Objection> Checks::wall_fluxes()
{
  const Balance &found = balance();
  if (found.flux_error <=
      std::max(local_slack * tolerance * std::max(found.largest_flux, 1e-4 * found.throughput),
               flow_noise()))
    return std::nullopt;
  return refine("the flux through a wall may be off by " + to_text(found.flux_error, 2),
                {candidate.space.mesh.dim, found.flux_errors});
}

std::optional<Objection> Checks::range()
{
  const Setup &setup = candidate.setup;
  const Range met = sampled_range(candidate.space, candidate.u);
  const auto overshoot = [&](const Range &range)
  { return std::max(range.lower - met.lower, met.upper - range.upper); };
  // Barriers start from the Dirichlet data, or from any value. They are proved only if they matter.
  const double middle = values.lower / 2 + values.upper / 2;
  const Range start = problem.has_dirichlet_wall() ? Range::empty() : Range{middle, middle};
  Range allowed = setup.kept;
  if (setup.constants.is_monotone() && !problem.equation.traits().floats &&
      overshoot(start.hull(sampled_dirichlet_values(problem))) > allowed_change / 2 &&
      overshoot(solution_range(problem, start, Evidence::samples)) > allowed_change / 2)
  {
    const Range proved = solution_range(problem, start, Evidence::proof);
    allowed = {std::max(allowed.lower, proved.lower), std::min(allowed.upper, proved.upper)};
  }
  if (overshoot(allowed) <= allowed_change / 2)
    return std::nullopt;

  const std::string reason =
    "u reaches " + to_text(met) + ", but a solution must lie in " + to_text(allowed);
  if (overshoot(allowed) > 30 * allowed_change)
    return Objection{Remedy::none, reason + (overshoot(setup.kept) > allowed_change
                                               ? ". Beyond that, f or g has no values"
                                               : "")};
  // The cause of an overshoot may be the cell beside it, so all large pointwise errors count.
  const Indicators heights = pointwise_errors(errors());
  return heights.eta > 0 ? refine(reason, heights, 0.3 * heights.eta)
                         : Objection{Remedy::iterate, reason};
}

std::optional<Objection> Checks::richer_space()
{
  const Equation::Traits &traits = problem.equation.traits();
  if ((candidate.system.lowers_energy() && !traits.diffusion_is_matrix) || traits.floats ||
      candidate.space.mesh.shape == Shape::triangle ||
      !RicherSpace::size_for(candidate.discretization))
    return std::nullopt;
  const RicherSolution *const richer = candidate.richer();
  if (richer == nullptr)
    return Objection{Remedy::refine, "Newton's method finds no solution nearby in a richer space"};
  const Vector moved = richer->change_from(candidate.u);
  const double norm = richer->system.norm(moved),
               largest = typical_range(richer->space(), moved).magnitude();
  if (norm <= std::max(candidate.target, 10 * candidate.noise) &&
      largest <= local_slack * allowed_change)
    return std::nullopt;
  return Objection{Remedy::refine, "a richer space would change u by " + to_text(norm, 2) +
                                     " in the norm, and by " + to_text(largest, 2) +
                                     " at some point"};
}

std::optional<Objection> Checks::bound()
{
  if (!certify)
    return std::nullopt;
  certificate = certify();
  return object_to_bound(candidate, *certificate, earlier_bound);
}
} // namespace fixfem
