#include <fixfem/adaptive/first_mesh.h>
#include <fixfem/adaptive/setup.h>
#include <fixfem/base/errors.h>
#include <fixfem/base/limits.h>
#include <fixfem/base/parameters.h>
#include <fixfem/base/ranks.h>
#include <fixfem/mesh/adaptive_fit.h>
#include <fixfem/mesh/fit.h>
#include <fixfem/mesh/interfaces.h>
#include <fixfem/problem/reaction_extension.h>
#include <fixfem/problem/scales.h>
#include <fixfem/problem/starting_guess.h>

namespace fixfem
{
namespace
{
/// Why cells cannot have degrees of their own with these settings, or an empty text.
std::string obstacle_to_adaptive_degree(const SolverSettings &settings)
{
  const RefinementSettings &refinement = settings.refinement;
  if (settings.mesh.cells == Shape::triangle)
    return "quadrilaterals, because triangles have degree 1 or 2";
  if (refinement.project_reaction || (refinement.estimator != EstimatorChoice::automatic &&
                                      refinement.estimator != EstimatorChoice::directional))
    return "the directional estimator, because it compares the error in each direction with the "
           "Legendre coefficients of u";
  if (refinement.coarsen_fraction > 0)
    return "`Coarsen fraction = 0`; it lowers the degree where a mesh is too fine";
  return {};
}

/// Replaces `Degree = auto` with `adaptive` where that is faster.
void choose_kind_of_degree(SolverSettings &settings)
{
  DiscretizationSettings &elements = settings.discretization;
  const std::string obstacle = obstacle_to_adaptive_degree(settings);
  if (elements.is_adaptive() && !obstacle.empty())
    throw InputError("Discretization/Degree", "an adaptive degree needs " + obstacle + ".");
  // Without a tolerance, or with another rule of marking, the run is a study of a method.
  elements.adaptive_degree =
    !elements.degree &&
    (elements.adaptive_degree ||
     (elements.allows_adaptive_degree && obstacle.empty() && settings.stopping.tolerance > 0 &&
      settings.refinement.marking == Marking::doerfler && settings.mesh.curved_cells));
  if (elements.is_adaptive())
    settings.mesh.initial_refinement = settings.mesh.initial_refinement.value_or(0);
}

/// Checks values that a C++ caller may have set, by the rules for a parameter file.
SolverSettings checked(SolverSettings settings)
{
  Parameters parameters;
  settings.add_parameters(parameters);
  parameters.check();

  if (settings.dimension == 1)
    settings.mesh.cells = Shape::hypercube;
  const bool triangles = settings.mesh.cells == Shape::triangle;
  if (triangles && settings.dimension == 3)
    throw InputError(
      "Mesh/Cells",
      "triangles need Dimension = 2. In 3D, tetrahedra from a file are split into hexahedra.");
  if (ranks::count() > 1 && (triangles || settings.dimension == 1))
    throw InputError(triangles ? "Mesh/Cells" : "Dimension",
                     std::string(triangles ? "triangles run" : "a 1D problem runs") +
                       " on one rank only, because p4est has no such meshes. Run without mpirun.");
  if (triangles && settings.discretization.degree > 2U)
    throw InputError("Discretization/Degree", "triangles have degree 1 or 2.");
  if (settings.problem.coordinates != Coordinates::cartesian &&
      settings.dimension + static_cast<unsigned int>(settings.problem.coordinates) > 3)
    throw InputError("Problem/Coordinates",
                     "cylindrical needs Dimension = 1 or 2, and spherical Dimension = 1: the mesh "
                     "is a section of the body, with x as its radius.");
  const IterationSettings &iteration = settings.iteration;
  if (iteration.seek == Seek::nearest &&
      (iteration.method == Method::zarantonello || iteration.method == Method::anderson ||
       iteration.step_size.rule == StepSize::Rule::paper))
    throw InputError("Iteration/Seek",
                     "the fixed-point iteration moves away from every unstable solution, so "
                     "`nearest` needs `Method = newton` or `auto`, and not the paper's step size.");
  if (iteration.seek == Seek::nearest && (triangles || !settings.mesh.curved_cells))
    throw InputError("Iteration/Seek", "`nearest` compares each mesh with a higher degree, so it "
                                       "needs quadrilaterals and `Curved cells = true`.");
  choose_kind_of_degree(settings);
  settings.mesh.initial_refinement = settings.mesh.refinements();
  return settings;
}

/// The centre of a cell may be a Gauss point, and is a vertex after one refinement.
bool is_singular_at_a_centre(const CoarseMesh &mesh, const Problem &problem)
{
  for (unsigned int cell = 0; cell < mesh.cells.size() && mesh.cells.size() < 1000; ++cell)
  {
    const Site x(mesh.point(cell, {0.5, mesh.dim > 1 ? 0.5 : 0, mesh.dim > 2 ? 0.5 : 0}),
                 mesh.region(cell));
    const double size = std::abs(problem.equation.source(x, problem.initial_guess(x))) +
                        length(problem.equation.flux(x, {1, 0, 0}, problem.initial_guess(x)));
    if (!(size < 1e12))
      return true;
  }
  return false;
}

/// The proved end of a range if there is one, else the one that was met.
double best(const double proved, const double attained)
{
  return std::isfinite(proved) ? proved : attained;
}
} // namespace

Setup::Setup(const SolverSettings &given, Notes &notes)
  : settings(checked(given)), mesh(first_mesh(settings, notes)),
    problem(settings.problem, mesh.domain())
{
  start_between_walls(problem);
  if (const std::optional<double> start = avoid_singular_start(problem))
    notes.note("Problem/Initial guess", "f or g is singular on the way from u = 0 to the value at "
                                        "the walls, so the run starts from u = " +
                                          to_text(*start));
  else if (const std::optional<double> root =
             seeks_nearest() ? std::nullopt : avoid_unstable_start(problem))
    notes.note(
      "Problem/Initial guess",
      "u = 0 is an unstable state that the walls do not keep, so the run starts from u = " +
        to_text(*root));
  if (has_adaptive_degree() && !given.mesh.initial_refinement &&
      is_singular_at_a_centre(mesh, problem))
    settings.mesh.initial_refinement = mesh.refinements = 1;
  decay = typical_decay(problem);
  std::vector<Position> asked = settings.probe_points;
  for (const Quantity &quantity : problem.quantities)
    if (quantity.kind == Quantity::Kind::value)
      asked.push_back(quantity.point);
  choose_source_radii(problem, decay, asked);
  walls_at_jumps = check_dirichlet_walls(mesh, problem, notes);
  choose_goals();
  mesh = cut_at_sources(mesh, problem);
  choose_discretization(notes);
  choose_refinement(notes);
  choose_step(notes);
  // An unstable solution need not lie between the barriers.
  kept = extend_rate_laws(
    problem, seeks_nearest() && !constants.is_monotone() ? Range::whole() : constants.solution,
    decay);
  if (std::isfinite(kept.lower) || std::isfinite(kept.upper))
    notes.note("", "the solution lies in " + to_text(kept) +
                     "; outside that range the data are replaced, to keep the iterates safe");
}

double Setup::least_diffusion() const
{
  const Extremes &a = constants.diffusion;
  return a.bound.lower > 0 ? a.bound.lower : a.attained.lower > 0 ? a.attained.lower : 1;
}

std::string Setup::why_infinite(const Quantity &quantity) const
{
  for (const PointSource &source : problem.sources)
    if (quantity.kind == Quantity::Kind::value && source.is_singular() &&
        length(quantity.point - source.point) <= 1e-13 * problem.domain.diameter())
      return quote(quantity.name) + " is infinite, because it is the value at a point source";
  // Between two walls of one quantity, what enters through one leaves through the other.
  const auto n_walls = static_cast<std::size_t>(
    std::count_if(walls_at_jumps.begin(), walls_at_jumps.end(),
                  [&](const BoundaryId wall) { return quantity.walls.count(wall) > 0; }));
  if (n_walls > 0 && n_walls < walls_at_jumps.size())
    return quote(quantity.name) +
           " is infinite, because the Dirichlet data jump at an end of its wall";
  return {};
}

void Setup::choose_goals()
{
  const std::string key = "Stopping/Goal";
  std::vector<std::string> names;
  for (const Quantity &quantity : problem.quantities)
    names.push_back(quantity.name);
  for (const std::string &name : split(replace_all(settings.stopping.goal, ";", ","), ','))
  {
    if (name.empty())
      continue;
    const auto found = std::find(names.begin(), names.end(), name);
    if (found == names.end())
      throw InputError(key, "Output/Quantities defines no " + quote(name) + "." +
                              (names.empty() ? " Name it there, as in `" + name + ": integral(u)`."
                                             : suggestion(name, names)));
    goals.push_back(problem.quantities[found - names.begin()]);
    if (const std::string cause = why_infinite(goals.back()); !cause.empty())
      throw InputError(key, cause + ". No tolerance can be met for it.");
  }
  if (!goals.empty() && !settings.estimates_errors)
    throw InputError(
      key, "a goal is judged by its error estimate, so it needs `Error estimates = true`.");
  if (!goals.empty() && mesh.uses_manifolds && ranks::count() > 1)
    throw InputError(key, "on several ranks a goal on a curved domain needs `Curved cells = true`, "
                          "because only a higher degree is at hand to estimate its error.");
}

void Setup::fit_adaptively(const bool may_bend, Notes &notes)
{
  if (mesh.uses_manifolds)
    throw InputError("Discretization/Degree",
                     "on a curved domain an adaptive degree needs `Curved cells = true`, because "
                     "the error of straight cells does not fall with the degree.");
  // An absolute tolerance is compared with the norm of a layer of height 1.
  const StoppingSettings &stopping = settings.stopping;
  const double size = std::pow(problem.epsilon * norm_weight() *
                                 std::pow(problem.domain.diameter(), 2 * mesh.dim - 2),
                               0.25),
               tolerance = stopping.tolerance == 0 ? 1e-3
                           : stopping.tolerance_type == ToleranceType::relative
                             ? stopping.tolerance
                             : stopping.tolerance / size;
  // A goal needs its accuracy in some places only, which the refinement finds.
  Resolution resolution =
    Resolution::for_tolerance(goals.empty() ? tolerance : std::max(tolerance, 1e-3), mesh.dim);
  resolution.shape_tolerance = std::clamp(tolerance, 1e-13, 0.1);
  FittedMesh fitted =
    fit_for_adaptive_degree(mesh, problem, resolution, settings.mesh.fit_layers, may_bend, notes);
  mesh = std::move(fitted.mesh);
  mesh_options.degree = fitted.geometry_degree;
  mesh_options.quadrature_points =
    mesh_options.degree + settings.discretization.extra_quadrature_points;
}

void Setup::straighten(Notes &notes)
{
  mesh = first_mesh(settings, notes);
  fit_adaptively(false, notes);
}

void Setup::choose_discretization(Notes &notes)
{
  const auto unknowns = [&](const unsigned int degree)
  { return cell_count(mesh) * std::pow(degree, mesh.dim); };
  if (!settings.discretization.degree && !has_adaptive_degree())
  {
    unsigned int degree = mesh.shape == Shape::triangle ? 2 : 4;
    while (degree > 1 && unknowns(degree) > (degree == 2                    ? 2e6
                                             : degree == 4 && mesh.dim == 2 ? 2e4
                                                                            : 3e5))
      --degree;
    settings.discretization.degree = degree;
  }
  if (!settings.discretization.norm_weight)
    settings.discretization.norm_weight = decay;
  if (has_adaptive_degree())
    fit_adaptively(settings.mesh.curved_cells, notes);
  else if (settings.mesh.fit_layers)
  {
    const double most_cells = 2e6 / std::pow(degree(), mesh.dim);
    mesh = fit_to_layers(fit_to_jumps(mesh, problem, most_cells), problem, degree());
    mesh = fit_to_thin_features(mesh, problem, most_cells);
  }
  double n_unknowns = mesh.degrees.empty() ? unknowns(degree()) : 0;
  for (const unsigned int own : mesh.degrees)
    n_unknowns += unknowns(own) / static_cast<double>(mesh.cells.size());
  if (n_unknowns > static_cast<double>(limits::initial_unknowns) * ranks::count())
    throw InputError("Discretization/Degree",
                     "the first mesh would have " + to_text(n_unknowns, 2) +
                       " unknowns; the limit is " + to_text(limits::initial_unknowns) +
                       " for each rank.");
  if (ranks::count() > 1 && settings.iteration.linear_solver == SolverChoice::direct)
    notes.note("Iteration/Linear solver", "the direct solver needs one rank; amg takes its place");
}

void Setup::choose_refinement(Notes &notes)
{
  using E = EstimatorChoice;
  RefinementSettings &wanted = settings.refinement;
  const bool triangles = mesh.shape == Shape::triangle;
  if (wanted.estimator == E::automatic)
    wanted.estimator = triangles || wanted.project_reaction ? E::residual : E::directional;
  if (!wanted.fraction)
    wanted.fraction = wanted.marking == Marking::doerfler
                        ? (has_adaptive_degree() && goals.empty() ? 0.95 : 0.78)
                      : wanted.marking == Marking::maximum ? 0.5
                                                           : 0.3;
  if (triangles && (wanted.estimator == E::kelly || wanted.estimator == E::directional))
    throw InputError("Refinement/Estimator",
                     "on triangles only the residual estimator is available.");
  if (triangles && wanted.coarsen_fraction > 0)
    throw InputError("Refinement/Coarsen fraction", "deal.II cannot coarsen triangles.");
  if (wanted.project_reaction &&
      (wanted.estimator == E::kelly || wanted.estimator == E::directional))
    throw InputError("Refinement/Project reaction",
                     "only the estimators `residual` and `kelly residual` use the projection.");
  if (wanted.estimator == E::kelly && (problem.domain.coordinates != Coordinates::cartesian ||
                                       problem.equation.traits().diffusion_is_matrix))
    throw InputError("Refinement/Estimator",
                     "kelly knows neither a radial weight nor a matrix as the diffusion.");
  if (wanted.estimator == E::kelly)
    notes.note(
      "Refinement/Estimator",
      "kelly sees neither f nor the boundary data, so its estimate can be far below the error");

  if (!mesh.periodic.empty() && wanted.coarsen_fraction > 0)
    throw InputError("Refinement/Coarsen fraction",
                     "a mesh with periodic walls cannot be coarsened.");
  if (!mesh.periodic.empty() && (wanted.estimator == E::kelly || wanted.estimator == E::registered))
    throw InputError(
      "Refinement/Estimator",
      "an estimator that works with deal.II's DoFHandler cannot see across periodic walls.");
  if (wanted.estimator == E::kelly &&
      (problem.equation.traits().has_regions || !problem.sources.empty()))
    throw InputError("Refinement/Estimator", "kelly knows neither regions nor point sources.");
  refinement = wanted;
  if (wanted.estimator == E::kelly_residual &&
      (triangles || mesh.dim == 1 || !mesh.periodic.empty() ||
       problem.domain.coordinates != Coordinates::cartesian ||
       problem.equation.traits().constant_diffusion != 1.))
  {
    refinement.estimator = E::residual;
    notes.note(
      "Refinement/Estimator",
      "KellyErrorEstimator cannot give the paper's weights in 1D, on triangles, with a radial "
      "weight, periodic walls or a diffusion other than 1; `residual` computes the same estimate");
  }

  const std::string obstacle =
    mesh.dim == 3            ? "in 3D"
    : triangles              ? "on triangles"
    : ranks::count() > 1     ? "on several ranks"
    : !mesh.periodic.empty() ? "with periodic walls"
    : wanted.estimator != E::directional && wanted.estimator != E::registered
      ? "without the directional estimator"
      : "";
  refinement.anisotropic = wanted.anisotropic && mesh.dim == 2 && obstacle.empty();
  cuts_sheets = wanted.anisotropic && !refinement.anisotropic && mesh.dim > 1 &&
                wanted.estimator == E::directional && wanted.marking == Marking::doerfler &&
                wanted.coarsen_fraction == 0 && settings.mesh.fit_layers;
  if (wanted.anisotropic && mesh.dim > 1 && !obstacle.empty())
    notes.note("", "anisotropic cuts of single cells are not available " + obstacle);
  const unsigned int mapped = has_adaptive_degree() ? mesh_options.degree : degree();
  mesh_options = {mapped, refinement.anisotropic, ranks::count() > 1,
                  mapped + settings.discretization.extra_quadrature_points,
                  wanted.balance_at_vertices && !triangles && mesh.dim > 1};
}

void Setup::choose_step(Notes &notes)
{
  const IterationSettings &iteration = settings.iteration;
  constants = find_constants(problem, sampled_guess_values(problem), Evidence::samples);
  // Between two barriers f may be monotone, while other solutions lie beyond them.
  if (seeks_nearest() && constants.is_monotone())
    if (Constants everywhere = find_constants(problem, Range::whole(), Evidence::samples);
        !everywhere.is_monotone())
    {
      everywhere.diffusion = constants.diffusion;
      constants = everywhere;
    }
  const Range &met = constants.decay.attained, &proved = constants.decay.bound;
  const std::string range = " for u in " + to_text(constants.solution);
  c_f = iteration.monotonicity_constant.value_or(best(proved.lower, met.lower));
  L_f = iteration.lipschitz_constant.value_or(constants.solution.is_bounded()
                                                ? best(proved.magnitude(), met.magnitude())
                                                : proved.magnitude());

  if (constants.reaction_grows() && !seeks_nearest())
    notes.note("Problem/Reaction", "f is not monotone: it grows with u. The solution may not be "
                                   "unique; the run looks for a stable one near the initial guess");
  if (constants.wall_decay.attained.lower < 0)
    notes.note("Problem/Flux", "g grows with u, so the solution may not be unique");
  if (iteration.monotonicity_constant && met.lower < c_f * (1 - 1e-3))
    notes.warn("Iteration/Monotonicity constant",
               "f contradicts it: -df/du falls to " + to_text(met.lower) + range);
  if (iteration.lipschitz_constant && met.lower <= met.upper && met.magnitude() > L_f * (1 + 1e-3))
    notes.warn("Iteration/Lipschitz constant",
               "f contradicts it: |df/du| reaches " + to_text(met.magnitude()) + range);

  const Extremes &a = constants.diffusion;
  needs_newton = !problem.equation.traits().is_degenerate &&
                 (problem.equation.traits().diffusion_varies_in_space &&
                  std::max(a.attained.upper, best(a.bound.upper, 0)) >
                    30 * (a.bound.lower > 0 ? a.bound.lower : a.attained.lower));
  theory = Theory::from_bounds(c_f, L_f, best(a.bound.lower, a.attained.lower),
                               best(a.bound.upper, a.attained.upper), norm_weight(),
                               problem.epsilon * friedrichs_eigenvalue(problem));
  if (const Equation::Traits &traits = problem.equation.traits();
      !traits.has_potential() || traits.diffusion_is_matrix)
  {
    needs_newton = true;
    theory = {0, infinity};
    if (iteration.step_size.rule == StepSize::Rule::paper)
      throw InputError("Iteration/Step size",
                       "the constants of the paper's step are not known for a flow, a matrix, or a "
                       "diffusion that depends on u. Give a number, or use `auto`.");
  }
  needs_newton = needs_newton || seeks_nearest() || !goals.empty();
  switch (iteration.step_size.rule)
  {
    case StepSize::Rule::given: step_size = iteration.step_size.value; break;
    case StepSize::Rule::automatic:
      step_size = theory.applies() && theory.L < 10 * theory.c ? theory.gradient_step() : 1;
      break;
    case StepSize::Rule::paper:
      if (!theory.applies())
        throw InputError("Iteration/Step size",
                         "the paper's step needs c > 0 and a finite L, but c_f = " + to_text(c_f) +
                           " and L_f = " + to_text(L_f) + range +
                           ". Use `auto`, or give both constants.");
      if (constants.wall_decay.attained.upper > 0)
        notes.warn("Iteration/Step size",
                   "L leaves out how the flux g depends on u, so the paper's step may be too long");
      step_size = theory.paper_step();
  }
}
} // namespace fixfem
