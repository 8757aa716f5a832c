#include <fixfem/adaptive/measurements.h>
#include <fixfem/adaptive/refinement.h>
#include <fixfem/adaptive/solver.h>
#include <fixfem/base/assertion.h>
#include <fixfem/base/errors.h>
#include <fixfem/base/ranks.h>
#include <fixfem/base/text.h>
#include <fixfem/discretization/functionals.h>
#include <fixfem/discretization/residual.h>
#include <fixfem/estimation/degree_choice.h>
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

/// The ratio of the bound to the estimate may fall to this share of itself from one mesh to the
/// next.
constexpr double bound_optimism = 0.8;

} // namespace

struct Solver::Stage
{
  Stage(Solver &solver, const Setup &setup, const IterationSettings &settings)
    : system(setup.problem, solver.mesh->space(), setup.norm_weight(), settings.linear_solver,
             solver.times, settings.seek),
      iteration(system, settings.method, settings.step_size.rule == StepSize::Rule::automatic,
                solver.progress.memory, settings.registered_method),
      estimator(Estimator::create(setup.refinement.estimator,
                                  {setup.problem, *solver.mesh, setup.norm_weight(),
                                   std::max(setup.decay, setup.norm_weight()),
                                   setup.refinement.project_reaction},
                                  setup.refinement.registered_estimator)),
      h_min(smallest_diameter(solver.mesh->space().mesh))
  {
    system.keeps_derivative = !setup.goals.empty();
  }

  System system;
  Iteration iteration;
  std::unique_ptr<Estimator> estimator;
  double h_min;
  /// Those of the present iterate.
  Norms size{};
  /// All steps on the mesh, and those that a check asked for.
  std::size_t n_steps = 0, n_extra_steps = 0;
  std::optional<Goal> goal;
};

Solver::Solver(const SolverSettings &settings, Notes notes) : Solver(Setup(settings, notes), notes)
{
}

Solver::Solver(Setup setup, Notes notes)
  : fixed(std::move(setup)), notes(std::move(notes)), numbers(fixed)
{
  mesh = times.time(Phase::mesh,
                    [&]
                    {
                      return Discretization::create(fixed.problem, fixed.mesh, fixed.settings.mesh,
                                                    fixed.mesh_options);
                    });
  numbers.check_points(mesh->space());
  progress.memory.step_size = fixed.step_size;
  progress.memory.uses_newton = fixed.needs_newton;
}

Verdict Solver::iterate_and_refine(const RunOptions &options)
{
  while (true)
  {
    begin_mesh(options);
    auto stage = std::make_unique<Stage>(*this, fixed, fixed.settings.iteration);
    Verdict verdict{Action::iterate};
    while (verdict.action == Action::iterate)
    {
      const Step step = take_step(*stage);
      estimate_error(*stage, step);
      verdict = assess(*stage, step, options);
    }
    Marks marks = choose_cells(verdict, *stage);
    progress.history.steps.back().action = verdict.action;
    finish_mesh(*stage, verdict, options);
    if (verdict.action == Action::stop)
      return verdict;
    stage.reset();
    refine(std::move(marks));
  }
}

void Solver::begin_mesh(const RunOptions &options)
{
  start_u = u;
  start_progress = progress;
  if (!options.observers.empty())
    update_uniform_view();
  for (Observer *observer : options.observers)
    observer->mesh_begun(*this);
}

Step Solver::take_step(Stage &stage)
{
  // A linear solve need be no better than a small part of what the switch can notice.
  const std::vector<StepRecord> &steps = history().steps;
  const double goal = steps.empty() ? 0
                                    : 0.05 * fixed.settings.iteration.theta * steps.back().eta_fem /
                                        steps.back().step_size;
  ++stage.n_steps;
  certificate.reset();
  balance.reset();
  stage.goal.reset();
  is_stable = false;
  return stage.iteration.advance(u, goal, progress.scales.noise());
}

void Solver::estimate_error(Stage &stage, const Step &step)
{
  last_indicators = {};
  last_indicators = times.time(Phase::estimate, [&] { return stage.estimator->evaluate(step, u); });
  stage.size = times.time(Phase::measure, [&] { return norms(mesh->space(), u); });
  if (!std::isfinite(stage.size.value + stage.size.gradient))
    throw Divergence("the iterates overflow");
  // Near an eigenvalue, the residual of an unstable solution causes a far larger error than its
  // size suggests.
  if (fixed.seeks_nearest() && step.remaining == 0 &&
      step.eta_fp <
        std::min(last_indicators.eta,
                 1e-2 * stage.size.combined(fixed.norm_weight(), fixed.problem.epsilon)))
    if (const RicherSolution *const other = richer_solution())
      last_indicators.raise_to(1.2 * other->system.norm(other->change_from(u)));

  const StepRecord record{history().steps.size(),
                          history().meshes.size(),
                          mesh->space().dofs.n_global(),
                          step.size,
                          last_indicators.eta,
                          step.eta_fp,
                          Action::iterate};
  progress.history.steps.push_back(record);
  // The direction of a step that was cut short may be of any size, and so is no scale.
  progress.scales.record(record.estimate() * std::min(step.size, 1.),
                         stage.size.combined(fixed.norm_weight(), fixed.problem.epsilon),
                         record.step == 0);
}

Verdict Solver::assess(Stage &stage, const Step &step, const RunOptions &options)
{
  const double slope = std::sqrt(fixed.problem.epsilon) * stage.size.gradient;
  Standing now{history().steps.back()};
  now.remaining = step.remaining;
  now.target = progress.scales.target(fixed.settings.stopping, slope);
  now.noise = progress.scales.noise();
  now.theta = fixed.settings.iteration.theta;
  // Where a may vanish, eta_fem means nothing until the iteration has nearly converged.
  // In the few long cells of an adaptive degree, it mostly shows the roughness of early iterates.
  now.largest_mesh_error = fixed.problem.equation.traits().is_degenerate          ? 1e-4 * slope
                           : fixed.has_adaptive_degree() || fixed.seeks_nearest() ? 1e-3 * slope
                                                                                  : infinity;
  // With a goal, the bound is only reported at the end.
  const bool stops_on_bound = options.certify && fixed.goals.empty();
  now.bound_ratio = stops_on_bound ? hoped_bound_ratio() : 1;
  now.finishes_on_mesh = fixed.has_adaptive_degree();
  now.n_steps = stage.n_steps;
  now.h_min = stage.h_min;

  std::function<Certificate()> certify;
  if (stops_on_bound)
    certify = [&] { return certify_solution(options); };
  std::optional<EarlierBound> earlier;
  if (progress.bound_ratio > 1 && !history().meshes.empty())
    earlier = {progress.bound_ratio / bound_optimism * history().meshes.back().estimate,
               history().meshes.back().unknowns};
  const Candidate candidate{fixed,
                            *mesh,
                            mesh->space(),
                            stage.system,
                            u,
                            step,
                            last_indicators,
                            now.step.estimate(),
                            now.target,
                            now.noise,
                            slope,
                            stage.size.combined(fixed.norm_weight(), fixed.problem.epsilon),
                            [this] { return richer_solution(); }};
  Checks checks(candidate, certify, earlier);
  if (!fixed.goals.empty())
  {
    // The quantities of an iterate that is still far off say nothing.
    if (RicherSolution *const other =
          mesh_is_due(now) || now.step.estimate() <= 1e-6 * slope ? richer_solution() : nullptr)
      times.time(Phase::estimate,
                 [&] { stage.goal.emplace(candidate, *other, history().meshes).restate(now); });
    else
      now.target = -1;
  }
  Verdict verdict = judge(now, fixed.settings.stopping,
                          [&](const Occasion occasion)
                          {
                            return times.time(Phase::check,
                                              [&] {
                                                return fixed.goals.empty()
                                                         ? checks.run(occasion)
                                                         : check_goal(stage.goal, checks, occasion);
                                              });
                          });
  balance = std::move(stage.goal && stage.goal->flows ? stage.goal->flows : checks.flows);
  is_stable = checks.is_stable;
  certificate = std::move(checks.certificate);
  if (certificate)
    progress.bound_ratio = certificate->bound && now.step.estimate() > 0
                             ? bound_optimism * *certificate->bound / now.step.estimate()
                             : 1;
  // A slow iteration would keep a check waiting.
  if (verdict.action == Action::iterate && verdict.objection && ++stage.n_extra_steps > 2)
    progress.memory.uses_newton = true;

  if (verdict.status == Status::diverged)
    throw Divergence(verdict.reason);
  if (verdict.status != Status::converged && options.is_interrupted &&
      ranks::any(options.is_interrupted()))
    return Verdict::interruption();
  return verdict;
}

double Solver::hoped_bound_ratio() const
{
  return progress.bound_ratio > 0                                     ? progress.bound_ratio
         : fixed.refinement.estimator == EstimatorChoice::directional ? 0.7
                                                                      : 0.2;
}

Certificate Solver::certify_solution(const RunOptions &options) const
{
  return times.time(
    Phase::certify,
    [&] { return certify(fixed.problem, *mesh, u, fixed.norm_weight(), options.is_interrupted); });
}

Marks Solver::choose_cells(Verdict &verdict, Stage &stage)
{
  if (verdict.action != Action::refine)
    return {};
  const auto by_estimate = [&]
  {
    if (stage.goal && (!verdict.objection || verdict.objection->is_about_goal))
      return stage.goal->choose_cells(*mesh, error_field(), stage.system, *richer_solution());
    if (!fixed.has_adaptive_degree())
      return mark(mesh->space().mesh, last_indicators, fixed.refinement);
    const StepRecord &step = history().steps.back();
    const double slope = std::sqrt(fixed.problem.epsilon) * stage.size.gradient,
                 target = fixed.settings.stopping.tolerance > 0
                            ? progress.scales.target(fixed.settings.stopping, slope)
                            : 1e-3 * step.estimate();
    std::optional<FinalErrors> final;
    // Degrees that were dropped in error come back, and must not be dropped again at once.
    const bool is_best_so_far =
      std::all_of(history().meshes.begin(), history().meshes.end(),
                  [&](const MeshRecord &before) {
                    return before.cycle == step.cycle || step.estimate() < 0.95 * before.estimate;
                  });
    if (!verdict.objection && fixed.goals.empty() && slope > 0 && is_best_so_far &&
        !fixed.problem.equation.traits().has_convection)
      final = {target, target / slope * typical_range(mesh->space(), u).width()};
    return mark_with_degrees(*mesh, error_field(), last_indicators, fixed.refinement, final);
  };
  Marks marks = verdict.objection && verdict.objection->marks
                  ? *verdict.objection->marks
                  : times.time(Phase::estimate, by_estimate);
  if (!mesh->can_refine(marks))
    verdict = Verdict::give_up(
      "the cells with the largest error are too small to cut; the data are singular there",
      verdict.objection);
  return marks;
}

void Solver::finish_mesh(const Stage &stage, const Verdict &verdict, const RunOptions &options)
{
  const Space &space = mesh->space();
  const StepRecord &last = history().steps.back();
  MeshRecord row{};
  row.cycle = last.cycle;
  row.cells = space.mesh.n_global_cells;
  row.unknowns = last.unknowns;
  row.iterations = stage.n_steps;
  row.linear_iterations = stage.system.linear_iterations;
  row.degree = space.degree;
  row.lowest_degree = static_cast<unsigned int>(
    ranks::min(space.mesh.n_owned == 0 ? space.degree : space.dofs.degree_of(0)));
  row.has_adaptive_degree = fixed.has_adaptive_degree();
  row.free_unknowns = space.dofs.n_free();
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
               measure_mesh(fixed, space, u, row);
               if (row.cycle == 0 && verdict.status != Status::interrupted &&
                   (verdict.action == Action::stop || !fixed.problem.quantities.empty()))
                 numbers.remember_coarser(*mesh, options.is_interrupted, progress.earlier_values);
               row.quantities =
                 numbers.named(numbers_source(verdict.status != Status::interrupted));
               if (verdict.action == Action::refine)
                 numbers.remember(numbers_source(false), progress.earlier_values);
             });
  row.seconds = options.clock.seconds();
  progress.history.meshes.push_back(row);
  if (!options.observers.empty())
    update_uniform_view();
  for (Observer *observer : options.observers)
    observer->mesh_finished(*this);
}

void Solver::refine(Marks marks)
{
  start_u.reinit(0);
  // A ratio from before the last mesh says nothing about the rate of the bound.
  if (!certificate)
    progress.bound_ratio = std::min(progress.bound_ratio, 1.);
  richer.reset();
  times.time(Phase::mesh,
             [&]
             {
               refine_mesh(fixed, *mesh, std::move(marks), {&u});
               apply_dirichlet_values(fixed.problem, mesh->space(), u);
             });
}

ErrorField Solver::error_field() const
{
  return {fixed.problem,      mesh->space(), u, last_indicators, history().steps.back().step_size,
          fixed.norm_weight()};
}

RicherSolution *Solver::richer_solution()
{
  if (!richer)
    try
    {
      const IterationSettings &settings = fixed.settings.iteration;
      const System system(fixed.problem, mesh->space(), fixed.norm_weight(), settings.linear_solver,
                          times, settings.seek);
      richer = times.time(Phase::estimate,
                          [&] { return std::make_unique<RicherSolution>(system, *mesh, u); });
    }
    catch (const Divergence &)
    {
      richer = nullptr;
    }
  return richer.value().get();
}

void Solver::start_from(const Sampler &function)
{
  FIXFEM_ASSERT(history().steps.empty());
  u = times.time(Phase::mesh, [&] { return resolve(fixed, *mesh, function, 3e-3); });
}

Result Solver::run(const RunOptions &options)
{
  Result result;
  uses_uniform_view = uses_uniform_view || (options.prepares_solution && ranks::count() > 1);
  if (options.certify && u.size() == 0 && fixed.is_bent_along_jumps())
  {
    fixed.straighten(notes);
    mesh->restart(fixed.mesh);
  }
  try
  {
    if (u.size() == 0)
      u = fixed.seeks_nearest()
            ? times.time(Phase::mesh, [&] { return resolve_guess(fixed, *mesh); })
            : initial_guess(fixed.problem, mesh->space());
    const Verdict verdict = iterate_and_refine(options);
    result.status = verdict.status;
    result.reason = verdict.reason;
    for (const std::string &doubt : verdict.doubts)
      notes.warn("", doubt);
    report(options, result);
  }
  catch (const Divergence &divergence)
  {
    result.status = Status::diverged;
    result.reason = divergence.what();
    if (!history().steps.empty())
      progress.history.steps.back().action = Action::stop;
    if (options.certify)
      result.bound_note = "the iteration diverged";
  }

  richer.reset();
  update_uniform_view();
  result.history = history();
  explain_failure(fixed, mesh->space(), u, result);
  result.is_success = result.status == Status::converged ||
                      (result.status == Status::limit && fixed.settings.stopping.tolerance == 0);
  result.seconds = options.clock.seconds();
  return result;
}

void Solver::restore(const Progress &saved, const std::function<Vector(Discretization &)> &rebuild)
{
  FIXFEM_ASSERT(history().steps.empty());
  u = times.time(Phase::mesh, [&] { return rebuild(*mesh); });
  progress = saved;
  if (fixed.settings.iteration.step_size.rule != StepSize::Rule::automatic)
    progress.memory.step_size = fixed.step_size;
}
} // namespace fixfem
