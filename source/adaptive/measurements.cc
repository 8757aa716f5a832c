#include <fixfem/adaptive/checks.h>
#include <fixfem/adaptive/measurements.h>
#include <fixfem/adaptive/stability.h>
#include <fixfem/base/errors.h>
#include <fixfem/base/ranks.h>
#include <fixfem/base/text.h>
#include <fixfem/discretization/kernels/flux_values.h>
#include <fixfem/discretization/measures/functionals.h>
#include <fixfem/discretization/measures/growth.h>

namespace fixfem
{
namespace
{
/// The elements may overshoot the end of a table by this part of its span, the default tolerance.
constexpr double beyond_table = 1e-3;
/// A failed run names an imbalance above this share of the supply.
constexpr double noted_imbalance = 1e-3;
} // namespace

void measure_mesh(const Setup &setup, const Space &space, const Vector &u, MeshRecord &row,
                  std::vector<StepRecord> &steps)
{
  const Problem &problem = setup.problem;
  steps.back().energy = row.energy =
    setup.has_wall_jumps ? std::nullopt : if_finite(energy(problem, space, u));
  if (!problem.exact)
    return;
  const auto [error, at_points, largest] = all_errors(problem, space, u);
  row.error = if_finite(setup.norm(error));
  if (!row.error)
    throw Divergence(
      "Problem/Exact solution or its gradient is not finite somewhere in the domain. "
      "Write hyperbolic functions of large arguments with decaying exponentials");
  row.l2_error = error.value;
  row.h1_error = error.gradient;
  row.max_error = if_finite(largest);
  row.effectivity = if_finite(row.estimate / *row.error);
  // What lies between the points is nearly the same for all iterates on a mesh, and slow to find.
  const double unseen = std::pow(*row.error, 2) - std::pow(setup.norm(at_points), 2);
  for (auto step = steps.rbegin(); step != steps.rend() && step->cycle == row.cycle; ++step)
    step->error =
      step->error ? if_finite(std::sqrt(std::pow(*step->error, 2) + unseen)) : std::nullopt;
  steps.back().error = row.error;
}

void measure_step(const Setup &setup, const Space &space, const Vector &u, StepRecord &row)
{
  row.energy = setup.has_wall_jumps ? std::nullopt : if_finite(energy(setup.problem, space, u));
  if (setup.problem.exact)
    row.error = if_finite(setup.norm(sampled_errors(setup.problem, space, u)));
}

void measure_result(const Setup &setup, const Space &space, const Vector &u, const Balance &balance,
                    Result &result)
{
  const Range range = sampled_range(space, u).hull(
    setup.has_wall_jumps ? sampled_dirichlet_values(setup.problem) : Range::empty());
  result.minimum = if_finite(setup.problem.has_singular_source(-1) ? -infinity : range.lower);
  result.maximum = if_finite(setup.problem.has_singular_source(1) ? infinity : range.upper);
  result.integral = if_finite(integral(space, u));
  result.boundary_names = setup.problem.domain.names;
  result.norm = if_finite(setup.norm(norms(space, u)));
  std::map<BoundaryId, double> sums;
  for (const auto &[wall, flux] : balance.fluxes)
    for (const BoundaryId id : setup.problem.domain.groups_of(wall))
      result.boundary_flux[id] = if_finite(sums[id] += flux);
  for (auto &[id, flux] : result.boundary_flux)
    if (setup.has_wall_jumps &&
        !setup.why_infinite(Quantity::flux_through(id, setup.problem.domain)).empty())
      flux.reset();
}

void measure_stability(const Setup &setup, const Discretization &discretization, const Vector &u,
                       const bool is_stable, Result &result, Notes &notes)
{
  const bool grows_here = (!setup.constants.is_monotone() || setup.seeks_nearest()) &&
                          (setup.constants.wall_decay.attained.lower < 0 ||
                           largest_growth(setup.problem, discretization.space(), u) > 0);
  // A mesh that cannot hold the waves shows no unstable mode even if there is one.
  if (!grows_here ||
      (is_stable && !cuts_for_waves(setup.problem, discretization.space(), u).is_needed))
    result.unstable_modes = 0;
  else
    result.unstable_modes = Stability(setup, discretization, u).count_unstable();
  if (!result.unstable_modes && is_stable)
    result.unstable_modes = 0;
  if (!result.unstable_modes)
    notes.note("", "the unstable modes are too many or too fine to be counted");
}

void check_tables(const Problem &problem, const Space &space, const Vector &u, Notes &notes)
{
  u.update_ghost_values();
  for (const TableUse &use : problem.table_uses)
  {
    Range met = Range::empty();
    const auto sample = [&](FluxValues &values)
    {
      Field arguments = values.field();
      values.evaluate_at_states(use.argument, arguments);
      met = met.hull(Range::of(arguments));
    };
    if (use.wall)
      for_wall_batches(problem, space, u,
                       [&](const FlatMesh::Wall &wall, FluxValues &values, const Batch &)
                       {
                         if (wall.id == use.wall)
                           sample(values);
                       });
    else
    {
      FluxValues values(problem, space, space.in_cells);
      for_batches(0, space.mesh.n_owned,
                  [&](const Batch &batch)
                  {
                    values.reinit(batch, u);
                    sample(values);
                  });
    }
    met = {ranks::min(met.lower), ranks::max(met.upper)};
    if (std::max(use.span.lower - met.lower, met.upper - use.span.upper) >
        beyond_table * use.span.width())
      notes.warn("Problem/Tables", use.name + " has rows for " + to_text(use.span) +
                                     ", but the solution needs it on " + to_text(met) +
                                     ". Beyond its ends it is taken as constant");
  }
}

void explain_failure(const Setup &setup, const Space &space, const Vector &u, Result &result)
{
  const bool stalled =
    result.status == Status::limit &&
    result.history.meshes.back().iterations >= setup.settings.stopping.maximum_iterations;
  if (setup.has_wall_jumps && setup.mesh.dim == 3 && result.status == Status::limit &&
      setup.goals.empty() && setup.settings.stopping.tolerance > 0)
    result.reason += "; the Dirichlet data jump, so name the numbers that you need in `Goal`";
  if (result.history.steps.empty() && result.status == Status::diverged &&
      result.reason.find("with u =") != std::string::npos)
    result.reason += ". Give an `Initial guess` at which it is";
  if (result.history.steps.empty() || (!stalled && result.status != Status::diverged))
    return;
  if (setup.seeks_nearest() && !setup.constants.is_monotone())
    result.reason += "; there may be no solution near the initial guess. Give another one, or "
                     "reach it with `Follow`";
  else if (setup.constants.reaction_grows())
    result.reason += "; f grows with u, so there may be no solution, or no stable one near the "
                     "initial guess. `Seek = nearest` also finds unstable ones";
  else if (result.status == Status::diverged &&
           setup.settings.iteration.step_size.rule != StepSize::Rule::automatic)
    result.reason += "; the step size may be too long, so try `Step size = auto`";
  if (setup.problem.has_dirichlet_wall() || result.reason.find("balance") != std::string::npos)
    return;
  const Supply last = supply(setup.problem, space, u);
  if (const double excess = last.source + last.through_walls;
      std::isfinite(excess) && std::abs(excess) > noted_imbalance * last.magnitude)
    result.reason += "; at the last iterate " + describe_excess(excess);
}
} // namespace fixfem
