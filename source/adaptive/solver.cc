#include <fixfem/adaptive/solver.h>
#include <fixfem/base/errors.h>
#include <fixfem/base/ranks.h>
#include <fixfem/base/text.h>
#include <fixfem/discretization/functionals.h>
#include <fixfem/discretization/point_values.h>
#include <fixfem/discretization/residual.h>
#include <fixfem/discretization/sheet_refinement.h>
#include <fixfem/estimation/marking.h>

namespace fixfem
{
namespace
{
double smallest_diameter(const FlatMesh &mesh)
{
  double smallest = infinity;
  for (CellIndex cell = 0; cell < mesh.n_owned; ++cell)
    smallest = std::min(smallest, mesh.diameter(cell));
  return ranks::min(smallest);
}

Action stop(Result &result, const Status status, const std::string &reason)
{
  result.status = status;
  result.reason = reason;
  return Action::stop;
}
} // namespace

struct Solver::Stage
{
  Stage(Solver &solver, const Setup &setup, const IterationSettings &settings)
    : system(setup.problem, solver.mesh->space(), setup.norm_weight(), settings.linear_solver,
             solver.times),
      iteration(system, settings.method, settings.step_size.rule == StepSize::Rule::automatic,
                solver.progress.memory),
      estimator(Estimator::create(setup.refinement.estimator,
                                  {setup.problem, *solver.mesh, setup.norm_weight(),
                                   std::max(setup.decay, setup.norm_weight()),
                                   setup.refinement.project_reaction})),
      h_min(smallest_diameter(solver.mesh->space().mesh))
  {
  }

  System system;
  Iteration iteration;
  std::unique_ptr<Estimator> estimator;
  double h_min;
  /// All steps on the mesh, and those that a check asked for.
  std::size_t n_steps = 0, n_extra_steps = 0;
  Marks marks;
};

Solver::Solver(const SolverSettings &settings, Notes notes) : Solver(Setup(settings, notes), notes)
{
}

Solver::Solver(Setup setup, Notes notes) : fixed(std::move(setup)), notes(std::move(notes))
{
  mesh = times.time(Phase::mesh,
                    [&]
                    {
                      return Discretization::create(fixed.problem, fixed.mesh, fixed.settings.mesh,
                                                    fixed.mesh_options);
                    });
  progress.memory.step_size = fixed.step_size;
  progress.memory.uses_newton = fixed.needs_newton;
}

void Solver::iterate_and_refine(const RunOptions &options, Result &result)
{
  std::optional<Stage> stage;
  std::vector<StepRecord> &steps = progress.history.steps;
  while (true)
  {
    if (!stage)
    {
      start_u = u;
      start_progress = progress;
      for (Observer *observer : options.observers)
        observer->mesh_begun(*this);
      stage.emplace(*this, fixed, fixed.settings.iteration);
    }

    // A linear solve need be no better than a small part of what the switch can notice.
    const double goal = steps.empty() ? 0
                                      : 0.05 * fixed.settings.iteration.theta *
                                          steps.back().eta_fem / steps.back().step_size;
    const Step step = stage->iteration.advance(u, goal, progress.scales.noise());
    last_indicators = {};
    last_indicators =
      times.time(Phase::estimate, [&] { return stage->estimator->evaluate(step, u); });
    StepRecord record{steps.size(),   history().meshes.size(), mesh->space().dofs.n_global(),
                      step.size,      last_indicators.eta,     step.eta_fp,
                      Action::iterate};
    record.action = decide(step, record, *stage, options, result);
    steps.push_back(record);

    if (record.action == Action::iterate)
      continue;
    finish_mesh(*stage, options);
    if (record.action == Action::stop)
      return;
    const Marks marks = std::move(stage->marks);
    stage.reset();
    refine(marks);
  }
}

Action Solver::decide(const Step &step, const StepRecord &record, Stage &stage,
                      const RunOptions &options, Result &result)
{
  const StoppingSettings &stopping = fixed.settings.stopping;
  const Norms size = times.time(Phase::measure, [&] { return norms(mesh->space(), u); });
  if (!std::isfinite(size.value + size.gradient))
    throw Divergence("the iterates overflow");
  progress.scales.record(
    record.estimate(), size.combined(fixed.norm_weight(), fixed.problem.epsilon), record.step == 0);
  certificate.reset();
  balance.reset();
  ++stage.n_steps;

  const double slope = std::sqrt(fixed.problem.epsilon) * size.gradient,
               target = progress.scales.target(stopping, slope);
  const double theta = fixed.settings.iteration.theta, direction = record.eta_fp / record.step_size;
  // The paper's switch. An iteration that has reached rounding has nothing left to gain.
  // Where a may vanish, eta_fem means nothing until the iteration has nearly converged.
  const double mesh_error = fixed.problem.is_degenerate
                              ? std::min(record.eta_fem, 1e-4 * record.step_size * slope)
                              : record.eta_fem;
  const bool mesh_is_due =
    record.eta_fp < theta * mesh_error || direction <= progress.scales.noise();
  const bool is_last_step = stage.n_steps >= stopping.maximum_iterations;

  // While eta_fp dominates, the estimate tells more of the last iterate than of the new one.
  const bool may_stop =
    stopping.tolerance > 0 && (mesh_is_due || is_last_step || direction <= 0.002 * theta * target);
  const bool estimate_passes = record.estimate() <= target && step.remaining <= target;
  // The bound may pass before an estimate that is known to be too high.
  const double ratio = progress.bound_ratio > 0 ? progress.bound_ratio
                       : fixed.refinement.estimator == EstimatorChoice::directional ? 0.7
                                                                                    : 0.2;
  const bool passes =
    may_stop &&
    (estimate_passes || (options.certify && ratio < 1 && record.estimate() * ratio <= target));

  const Candidate candidate{fixed,           mesh->space(),     stage.system, u,    step,
                            last_indicators, record.estimate(), target,       slope};
  std::optional<Objection> objection;
  if (fixed.problem.floats() && stage.n_steps == 1)
    if ((objection = Checks(candidate).compatibility()))
      throw Divergence(objection->reason);
  if (passes)
  {
    Checks checks(candidate);
    objection = object(checks, candidate, options);
    if (!objection)
    {
      balance = checks.balance();
      std::string reason = certificate && certificate->bound
                             ? "the certified bound meets the tolerance"
                             : "the estimate meets the tolerance";
      for (const std::string &doubt : checks.doubts)
      {
        notes.warn("", doubt);
        reason += "; but " + doubt;
      }
      return stop(result, Status::converged, reason);
    }
  }
  else if (stopping.tolerance > 0 && mesh_is_due &&
           target < 1e-7 * size.combined(fixed.norm_weight(), fixed.problem.epsilon))
    objection = Checks(candidate).rounding();

  if (options.is_interrupted && ranks::any(options.is_interrupted()))
    return stop(result, Status::interrupted, "a signal ended the run; --resume continues it");
  const auto give_up = [&](const std::string &limit)
  {
    return stop(result, Status::limit,
                limit +
                  (objection && !objection->reason.empty() ? ", and " + objection->reason : ""));
  };
  if (objection && objection->remedy == Objection::Remedy::none)
    return stop(result, Status::limit, objection->reason);

  const bool only_iteration_lags =
    may_stop && record.estimate() <= target && step.remaining > target;
  if (objection ? objection->remedy == Objection::Remedy::iterate
                : !mesh_is_due || only_iteration_lags)
  {
    // A slow iteration would keep a check waiting.
    if (objection && ++stage.n_extra_steps > 2)
      progress.memory.uses_newton = true;
    if (!is_last_step)
      return Action::iterate;
    if (Checks checks(candidate);
        !objection && (objection = checks.stability(), !checks.doubts.empty()))
      objection = {Objection::Remedy::none, checks.doubts[0]};
    return give_up("Maximum iterations = " + std::to_string(stopping.maximum_iterations) +
                   " was reached on one mesh");
  }

  if (const std::string limit =
        mesh_limit(stopping, record.cycle + 1, record.unknowns, stage.h_min);
      !limit.empty())
    return give_up(limit);
  stage.marks =
    objection && objection->marks
      ? *objection->marks
      : times.time(Phase::estimate,
                   [&] { return mark(mesh->space().mesh, last_indicators, fixed.refinement); });
  if (!mesh->can_refine(stage.marks))
    return give_up(
      "the cells with the largest error are too small to cut; the data are singular there");
  if (!certificate && progress.bound_ratio > 1)
    progress.bound_ratio = 1;
  return Action::refine;
}

std::optional<Objection> Solver::object(Checks &checks, const Candidate &candidate,
                                        const RunOptions &options)
{
  const std::optional<Objection> objection =
    times.time(Phase::check, [&] { return checks.first_objection(); });
  return objection || !options.certify ? objection : object_to_bound(candidate, options);
}

std::optional<Objection> Solver::object_to_bound(const Candidate &candidate,
                                                 const RunOptions &options)
{
  certificate = times.time(
    Phase::certify,
    [&] { return certify(fixed.problem, *mesh, u, fixed.norm_weight(), options.is_interrupted); });
  const std::optional<double> bound = certificate->bound;
  const double last_ratio = std::exchange(
    progress.bound_ratio, bound && candidate.estimate > 0 ? 0.8 * *bound / candidate.estimate : 1);
  if (bound ? *bound <= candidate.target
            : !certificate->was_interrupted && candidate.estimate <= candidate.target &&
                candidate.step.remaining <= candidate.target)
    return std::nullopt;
  if (candidate.step.eta_fp > fixed.settings.iteration.theta * candidate.indicators.eta &&
      candidate.step.eta_fp / candidate.step.size > progress.scales.noise())
    return Objection{Objection::Remedy::iterate, ""};
  if (!bound)
    return Objection{Objection::Remedy::refine, ""};

  // The unknowns that the bound needs, at the best rate or at the one that it showed last.
  const auto unknowns = static_cast<double>(candidate.space.dofs.n_global());
  double rate = static_cast<double>(fixed.degree()) / fixed.mesh.dim;
  if (last_ratio > 1 && !history().meshes.empty())
  {
    const MeshRecord &before = history().meshes.back();
    rate = std::clamp(convergence_rate(last_ratio / 0.8 * before.estimate, *bound,
                                       static_cast<double>(before.unknowns), unknowns)
                        .value_or(rate),
                      0.1 * rate, rate);
  }
  const std::string reason = "the certified bound is " + to_text(*bound, 2) +
                             " where the tolerance asks for " + to_text(candidate.target, 2);
  // The refinement follows the estimate, so a bound that has stayed behind it will not catch up.
  const bool lags = candidate.estimate<0.01 * candidate.target && * bound> 2 * candidate.target;
  if (candidate.estimate > candidate.target ||
      (!lags && unknowns * std::pow(*bound / candidate.target, 1 / rate) <=
                  fixed.settings.stopping.maximum_unknowns))
    return Objection{Objection::Remedy::refine, reason};
  return Objection{
    Objection::Remedy::none,
    reason +
      ", and cannot come down to that within Maximum unknowns. The estimate meets "
      "the tolerance; the bound is loose where f hardly decays, or where a jumps or varies much"};
}

void Solver::finish_mesh(const Stage &stage, const RunOptions &options)
{
  const Space &space = mesh->space();
  const StepRecord &last = history().steps.back();
  MeshRecord row{};
  row.cycle = last.cycle;
  row.cells = space.mesh.n_global_cells;
  row.unknowns = last.unknowns;
  row.iterations = stage.n_steps;
  row.linear_iterations = stage.system.linear_iterations;
  row.h_min = stage.h_min;
  row.eta_fem = last.eta_fem;
  row.eta_fp = last.eta_fp;
  row.oscillation = last_indicators.oscillation;
  row.estimate = last.estimate();
  if (!history().meshes.empty())
  {
    const MeshRecord &before = history().meshes.back();
    row.rate = convergence_rate(before.estimate, row.estimate, static_cast<double>(before.unknowns),
                                static_cast<double>(row.unknowns));
  }

  times.time(Phase::measure,
             [&]
             {
               row.energy = if_finite(energy(fixed.problem, space, u));
               if (!fixed.problem.exact)
                 return;
               const Norms error = errors(fixed.problem, space, u);
               row.error = if_finite(error.combined(fixed.norm_weight(), fixed.problem.epsilon));
               if (!row.error)
                 throw Divergence(
                   "Problem/Exact solution or its gradient is not finite somewhere in the domain. "
                   "Write hyperbolic functions of large arguments with decaying exponentials");
               row.l2_error = error.value;
               row.h1_error = error.gradient;
               row.effectivity = if_finite(row.estimate / *row.error);
             });
  row.seconds = options.clock.seconds();
  progress.history.meshes.push_back(row);
  for (Observer *observer : options.observers)
    observer->mesh_finished(*this);
}

void Solver::refine(Marks marks)
{
  start_u.reinit(0);
  times.time(Phase::mesh,
             [&]
             {
               if (!fixed.cuts_sheets || !refine_by_sheets(*mesh, marks, u))
               {
                 for (std::uint8_t &mark : marks)
                   if (!fixed.refinement.anisotropic && (mark & cut_everywhere) != 0)
                     mark = cut_everywhere;
                 mesh->refine(marks, {&u});
               }
               apply_dirichlet_values(fixed.problem, mesh->space(), u);
             });
}

Result Solver::run(const RunOptions &options)
{
  Result result;
  try
  {
    if (u.size() == 0)
      u = initial_guess(fixed.problem, mesh->space());
    iterate_and_refine(options, result);
    summarize(options, result);
  }
  catch (const Divergence &divergence)
  {
    stop(result, Status::diverged, divergence.what());
    if (!history().steps.empty())
      progress.history.steps.back().action = Action::stop;
    if (options.certify)
      result.bound_note = "the iteration diverged";
  }

  if (!history().steps.empty())
    explain_failure(result);
  result.is_success = result.status == Status::converged ||
                      (result.status == Status::limit && fixed.settings.stopping.tolerance == 0);
  result.history = history();
  result.seconds = options.clock.seconds();
  return result;
}

void Solver::explain_failure(Result &result)
{
  const bool stalled =
    result.status == Status::limit &&
    history().meshes.back().iterations >= fixed.settings.stopping.maximum_iterations;
  if (!stalled && result.status != Status::diverged)
    return;
  if (fixed.constants.reaction_grows())
    result.reason +=
      "; f grows with u, so there may be no solution, or no stable one near the initial guess";
  else if (result.status == Status::diverged &&
           fixed.settings.iteration.step_size.rule != StepSize::Rule::automatic)
    result.reason += "; the step size may be too long, so try `Step size = auto`";
  if (fixed.problem.has_dirichlet_wall() || result.reason.find("balance") != std::string::npos)
    return;
  const Supply last = supply(fixed.problem, mesh->space(), u);
  if (const double excess = last.source + last.through_walls;
      std::isfinite(excess) && std::abs(excess) > 1e-3 * last.magnitude)
    result.reason += "; at the last iterate " + describe_excess(excess);
}

void Solver::summarize(const RunOptions &options, Result &result)
{
  if (options.certify && result.status == Status::interrupted &&
      !(certificate && certificate->bound))
    result.bound_note = "the run was interrupted";
  else if (options.certify)
  {
    if (!certificate)
      certificate = times.time(
        Phase::certify, [&]
        { return certify(fixed.problem, *mesh, u, fixed.norm_weight(), options.is_interrupted); });
    if (certificate->was_interrupted)
      stop(result, Status::interrupted, "a signal ended the run; --resume continues it");
    result.bound = certificate->bound;
    result.bound_note = certificate->note;
    if (!result.bound)
      notes.warn("Output/Certify",
                 "there is no certified bound, so the estimate decides: " + result.bound_note);
  }

  times.time(Phase::measure,
             [&]
             {
               const Space &space = mesh->space();
               const Range range = sampled_range(space, u);
               result.minimum = if_finite(range.lower);
               result.maximum = if_finite(range.upper);
               result.integral = if_finite(integral(space, u));
               result.norm =
                 if_finite(norms(space, u).combined(fixed.norm_weight(), fixed.problem.epsilon));
               if (!balance)
                 balance = compute_balance(fixed.problem, space, u);
               std::map<BoundaryId, double> sums;
               for (const auto &[wall, flux] : balance->fluxes)
                 for (const BoundaryId id : fixed.problem.domain.groups_of(wall))
                   result.boundary_flux[id] = if_finite(sums[id] += flux);
             });
}

std::optional<double> Solver::value(const Position &point) const
{
  return u.size() == 0 ? std::nullopt : point_values(mesh->space(), u, {point})[0];
}

void Solver::restore(const Progress &saved, const std::function<Vector(Discretization &)> &rebuild)
{
  u = times.time(Phase::mesh, [&] { return rebuild(*mesh); });
  progress = saved;
  if (fixed.settings.iteration.step_size.rule != StepSize::Rule::automatic)
    progress.memory.step_size = fixed.step_size;
}
} // namespace fixfem
