#include <fixfem/adaptive/checks.h>
#include <fixfem/adaptive/refinement.h>
#include <fixfem/adaptive/reported_numbers.h>
#include <fixfem/adaptive/stop_rules.h>
#include <fixfem/base/errors.h>
#include <fixfem/branches/moving_mesh.h>
#include <fixfem/discretization/functionals.h>
#include <fixfem/discretization/growth.h>

namespace fixfem
{
MovingMesh::MovingMesh(const Family &family, const double coordinate)
  : fitted_at(coordinate), family(&family)
{
  try
  {
    Notes unheard;
    fixed = std::make_unique<Setup>(family.settings_at(coordinate), unheard);
    mesh = Discretization::create(fixed->problem, fixed->mesh, fixed->settings.mesh,
                                  fixed->mesh_options);
  }
  catch (const InputError &error)
  {
    throw Divergence(error.what());
  }
}

Vector MovingMesh::take_up(const Sampler &function)
{
  return resolve(*fixed, *mesh, function,
                 std::clamp(10 * fixed->settings.stopping.tolerance, 1e-7, 1e-2));
}

MovingMesh::Assessment MovingMesh::assess(const State &point, const Metric &metric)
{
  move_to(point.p);
  const Problem &problem = fixed->problem;
  const double weight = fixed->norm_weight();
  const RefinementSettings &refinement = fixed->refinement;
  const Step step{1, 0, 0, point.u, {}};
  Assessment result{Estimator::create(refinement.estimator,
                                      {problem, *mesh, weight, std::max(fixed->decay, weight),
                                       refinement.project_reaction},
                                      refinement.registered_estimator)
                      ->evaluate(step, point.u),
                    0,
                    {}};

  const Norms size = norms(space(), point.u);
  const double slope = std::sqrt(problem.epsilon) * size.gradient,
               norm = size.combined(weight, problem.epsilon);
  const ErrorField field{problem, space(), point.u, result.indicators, 1, weight};
  // Where the branch passes through u = 0, the rounding of the data is still that of its other
  // points.
  Scales scales;
  scales.record(
    norm, std::max(norm, metric.height * std::sqrt(weight * problem.domain.box_volume())), true);
  result.target = std::max({scales.target(fixed->settings.stopping, slope), 0.1 * scales.noise(),
                            3 * rounding_level(field)});
  Profile profile;
  System system(problem, space(), weight, fixed->settings.iteration.linear_solver, profile,
                Seek::nearest);

  if (result.indicators.eta > result.target)
    result.marks = mark_largest(*fixed, *mesh, field);
  else if (WaveCuts waves = cuts_for_waves(problem, space(), point.u); waves.is_needed)
    result.marks = std::move(waves.marks);
  else if (const std::optional<Objection> objection =
             Checks({*fixed, *mesh, space(), system, point.u, step, result.indicators,
                     result.indicators.eta, result.target, scales.noise(), slope, norm})
               .run(Occasion::branch_point)
               .objection)
    result.marks = objection->marks;
  return result;
}

void MovingMesh::refine(Marks marks, const std::vector<Vector *> &functions)
{
  const std::string limit =
    !mesh->can_refine(marks)
      ? "the cells with the largest error are too small to cut"
      : mesh_limit(fixed->settings.stopping, 0, space().dofs.n_global(), infinity);
  is_exhausted = !limit.empty();
  if (is_exhausted)
    throw Divergence(limit);
  refine_mesh(*fixed, *mesh, std::move(marks), functions);
}

Corrected MovingMesh::converge(Corrected found, State &normal, const Metric &metric,
                               std::vector<Vector *> carried, Assessment &assessment)
{
  carried.insert(carried.end(), {&found.point.u, &normal.u});
  for (unsigned int n_meshes = 1; (assessment = assess(found.point, metric)).marks; ++n_meshes)
  {
    found.member.reset();
    is_exhausted = n_meshes >= fixed->settings.stopping.maximum_cycles;
    if (is_exhausted)
      throw Divergence("Maximum cycles = " + std::to_string(n_meshes) +
                       " was reached at one point");
    refine(assessment.marks.value(), carried);
    found = corrector(metric).correct(found.point, normal, accuracy());
  }
  found.member.reset();
  return found;
}

BranchPoint MovingMesh::measure(const State &point, const Assessment &assessment) const
{
  const Problem &problem = fixed->problem;
  const Range range = sampled_range(space(), point.u);
  BranchPoint row;
  row.parameter = family->value(point.p);
  for (const double exact : {family->start, family->range.lower, family->range.upper})
    row.parameter = point.p == family->coordinate(exact) ? exact : row.parameter;
  row.minimum = range.lower;
  row.maximum = range.upper;
  row.integral = integral(space(), point.u);
  row.unknowns = space().dofs.n_global();
  row.estimate = assessment.indicators.eta;

  const std::vector<Site> &sites = problem.domain.points;
  std::vector<Site> places;
  constexpr std::size_t n_places = 16;
  for (std::size_t i = 0; i < n_places; ++i)
    places.push_back(sites[i * 7919 % sites.size()]);
  row.signature = sampler_of(space(), point.u)(places);
  row.signature.insert(row.signature.end(), {range.lower, range.upper});

  Profile profile;
  const System system(problem, space(), fixed->norm_weight(),
                      fixed->settings.iteration.linear_solver, profile, Seek::nearest);
  std::optional<Balance> balance;
  std::optional<RicherSolution> richer;
  const std::vector<EarlierValues> no_past;
  ReportedNumbers::Source source{
    *mesh,
    {problem, space(), point.u, assessment.indicators, 1, fixed->norm_weight()},
    row.estimate,
    [&]() -> const Balance &
    { return balance ? *balance : balance.emplace(compute_balance(problem, space(), point.u)); },
    {},
    no_past};
  if (fixed->settings.estimates_errors)
    source.richer = [&]() -> RicherSolution *
    {
      try
      {
        return &richer.emplace(system, *mesh, point.u);
      }
      catch (const Divergence &)
      {
        return nullptr;
      }
    };
  row.quantities = ReportedNumbers(*fixed).named(source);
  return row;
}
} // namespace fixfem
