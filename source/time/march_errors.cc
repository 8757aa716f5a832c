// How a March weighs the errors of its steps.

#include <fixfem/base/errors.h>
#include <fixfem/base/text.h>
#include <fixfem/discretization/measures/functionals.h>
#include <fixfem/estimation/indicators/source_weights.h>
#include <fixfem/problem/initial_state.h>
#include <fixfem/time/amplification.h>
#include <fixfem/time/march.h>

namespace fixfem
{
namespace
{
/// The shares of the tolerance that the highest coefficient in time and the highest degrees in
/// space may take. The first overstates the error of a step, and the second hardly adds up.
constexpr double share_in_time = 0.5, share_in_space = 0.3;

/// What does add up of an error in space goes with its square, so that needs less tightening.
constexpr double tightening_in_space = 0.7;

/// Above this relative error, the twin is no longer much better than the solution.
constexpr double loosest_accuracy = 0.02;

/// The errors of a step are not pressed below this part of u, nor the whole error below that one.
constexpr double rounding_of_a_step = 3e-14, rounding_of_a_run = 3e-12;

/// A species that is even in space has this share of the range of its values in time. With a goal
/// the present range counts, down to that share of the largest.
constexpr double share_of_course = 0.01, faded_share = 1e-8;

/// Where a species has a sharp edge, or a jump that does not move, finer cells would only follow
/// the ripples that coarser ones have left. So no cell is cut below this multiple of the tolerance,
/// as a part of the domain.
constexpr double finest_at_an_edge = 0.5;

/// The ripples of an unresolved layer spread into cells of up to so many times the distance that
/// diffusion will cover, and die out with it.
constexpr double rippled_reach = 10;

/// A start is rough once a cell at a wall has this error before the first output.
constexpr double rejected_at_a_wall = 1;

/// The size of the highest coefficient in time of the polynomial through the stages.
CellNumbers highest_in_time(const Twins::Side &side, const bool with_start)
{
  const Track &track = side.tracks[0];
  const std::vector<double> factors =
    highest_coefficient(with_start ? side.method.start_and_nodes : side.method.nodes);
  std::vector<std::pair<double, const Vector *>> terms;
  if (with_start)
    terms.emplace_back(factors[0], &track.u);
  for (const Vector &stage : track.stages)
    terms.emplace_back(factors[terms.size()], &stage);
  Vector highest;
  combine_vectors(highest, terms);
  return largest_in_cells(side.space(), highest);
}

/// A species that does not move keeps its jumps, which no continuous function has.
bool keeps_jumps(const Problem &species)
{
  const Equation::Traits &traits = species.equation.traits();
  return species.is_immobile &&
         (has_rough_start(species) || traits.source_may_jump || traits.has_regions);
}
} // namespace

double March::scale(const unsigned int k) const
{
  return std::max({state.ranges[k], share_of_course * (state.maxima[k] - state.minima[k]),
                   care.least_ranges.empty() ? 0 : care.least_ranges[k]});
}

double March::allowed_error(const unsigned int k) const
{
  const StoppingSettings &stopping = setup.settings.stopping;
  return std::max(
    {stopping.tolerance * (stopping.tolerance_type == ToleranceType::relative ? scale(k) : 1),
     rounding_of_a_run * Range{state.minima[k], state.maxima[k]}.magnitude(),
     rounding::tiny * rounding::tiny});
}

double March::time_accuracy() const
{
  return share_in_time * std::min(setup.settings.stopping.tolerance, loosest_accuracy) *
         care.tightness * state.restraint;
}

double March::space_accuracy() const
{
  return share_in_space * std::min(setup.settings.stopping.tolerance, loosest_accuracy) *
         std::pow(care.tightness * state.restraint, tightening_in_space);
}

double March::whole_accuracy() const
{
  return space_accuracy() / share_in_space;
}

double March::thinnest_edge(const FlatMesh &mesh, const CellIndex cell)
{
  double thinnest = infinity;
  for (unsigned int k = 0; k < mesh.dim; ++k)
    thinnest = std::min(thinnest, mesh.edge_length(cell, k));
  return thinnest;
}

std::vector<double> March::step_scales(const Vector &twin) const
{
  const StoppingSettings &stopping = setup.settings.stopping;
  std::vector<double> result(problem.n_species());
  for (unsigned int k = 0; k < result.size(); ++k)
  {
    const Range range = typical_range(twins.richer.space().of_species(k), twin);
    const double now = std::max(range.width(),
                                share_of_course * (std::max(state.maxima[k], range.upper) -
                                                   std::min(state.minima[k], range.lower))),
                 largest = std::max(now, scale(k));
    result[k] =
      !setup.goals.empty()
        ? std::max({range.width(), std::min(now, range.magnitude()), faded_share * largest,
                    care.least_ranges.empty() ? 0 : care.least_ranges[k]})
      : stopping.tolerance_type == ToleranceType::absolute
        ? std::max(1., stopping.tolerance / loosest_accuracy)
        : largest;
    if (stopping.tolerance_type == ToleranceType::absolute && largest > 0)
      result[k] = std::min(result[k], largest * loosest_accuracy /
                                        std::min(stopping.tolerance, loosest_accuracy));
    result[k] = std::max(result[k], rounding_of_a_step * range.magnitude() / time_accuracy());
  }
  return result;
}

double March::finest_cell() const
{
  return problem.equation.traits().has_sharp_edges ||
             std::any_of(problem.species.begin(), problem.species.end(), keeps_jumps)
           ? finest_at_an_edge * std::min(setup.settings.stopping.tolerance, loosest_accuracy) *
               care.tightness * problem.domain.diameter()
           : 0;
}

double March::passed_share() const
{
  // Ahead of a sharp edge nothing dies out.
  if (!state.is_rough || problem.equation.traits().has_sharp_edges)
    return 1;
  // What a nonlinear equation makes grow does not die out.
  const double passed = times.upper - state.restarted_at;
  return std::min(1., passed * std::max(1 / (state.needed_at - state.restarted_at), state.growth));
}

void March::weigh_cells(const Vector &plain, const Vector &twin)
{
  const FlatMesh &mesh = twins.plain.space().mesh;
  const unsigned int n = problem.n_species();
  scales = step_scales(twin);
  problem.set_time(times.upper);
  rates.emplace(problem, twins.plain.space(), plain, scales);
  const Equation::Traits &all = problem.equation.traits();
  state.growth = all.is_linear ? 0 : rates->largest_growth;
  state.only_decays =
    all.is_linear && !all.has_convection && !all.data_change && rates->possible_growth == 0;
  point_weights.assign(mesh.n_owned * n, 1.);
  Amplification growing(problem, mesh, *rates, scales, schedule.span.upper - times.upper,
                        space_accuracy());
  weights = std::move(growing.factors);
  oversizes = std::move(growing.oversizes);
  for (std::size_t i = 0; i < weights.size(); ++i)
  {
    const auto cell = static_cast<CellIndex>(i / n);
    if (!mesh.sources.empty())
      point_weights[i] = std::sqrt(cell_weight(mesh, cell));
    weights[i] *= point_weights[i] / std::max(scales[i % n], rounding::tiny);
    if (keeps_jumps(problem.of_species(i % n)) && thinnest_edge(mesh, cell) < 2 * finest_cell())
      point_weights[i] = 0;
  }
}

void March::examine(const Vector &twin)
{
  const Space &space = twins.plain.space();
  const double share = std::pow(passed_share(), (state.only_decays ? 2 : 1) * care.leniency),
               time_left = std::max(0., state.needed_at - times.upper);
  CellNumbers own = weights;
  for (std::size_t i = 0; i < own.size(); ++i)
  {
    own[i] /= space_accuracy();
    if (share == 1)
      continue;
    const auto cell = static_cast<CellIndex>(i / problem.n_species());
    const double order = space.dofs.degree_of(cell) + 1,
                 reach =
                   std::sqrt(rates->diffusivity[i] * time_left) / thinnest_edge(space.mesh, cell);
    // The first polynomial that the cell lacks has about so much in the waves that are left by
    // then.
    const double left = std::pow(1 + std::pow(order * reach, 2) / 2, -order / 2);
    own[i] *= share > 0 && reach * rippled_reach > 1 ? share : std::fmax(share, left);
  }
  reshaper.emplace(setup, whole_accuracy(), adaptation.mesh(), twins.richer.space(), twin,
                   std::move(own));
  for (CellIndex cell = 0; cell < space.mesh.n_owned && finest_cell() > 0; ++cell)
    if (thinnest_edge(space.mesh, cell) < 2 * finest_cell())
      reshaper->accept(cell);
  for (CellIndex cell = 0; cell < space.mesh.n_owned; ++cell)
    reshaper->limit_size(cell, oversizes[cell]);
}

void March::notice_layers()
{
  if (state.is_rough || times.upper >= state.needed_at)
    return;
  bool has_layers = false;
  for (const FlatMesh::Wall &wall : twins.plain.space().mesh.walls)
    for (std::size_t i = 0; i < wall.n_owned; ++i)
      has_layers = has_layers || reshaper->errors[wall.cells[i]] > rejected_at_a_wall;
  state.is_rough = ranks::any(has_layers);
  if (state.is_rough)
    examine(twins.richer.end());
}

double March::time_error() const
{
  const Twins::Side &side = twins.richer;
  const unsigned int n = problem.n_species();
  // After a jump, or on a new mesh, the step may begin with a value that is replaced at once.
  CellNumbers sizes = highest_in_time(side, !state.is_first);
  const CellNumbers levels = largest_in_cells(side.space(), side.end()),
                    of_stages = state.n_steps_on_mesh == 0 && !state.is_first
                                  ? highest_in_time(side, false)
                                  : sizes;
  for (std::size_t i = 0; i < sizes.size(); ++i)
    sizes[i] = std::max(0., std::min(sizes[i], of_stages[i]) - rounding::of_sum * levels[i]);
  const std::vector<double> errors = weighted_by_cell(sizes, weights, n);
  // What dies out are the errors in layers, and not their mean.
  std::vector<double> sums(2);
  for (std::size_t cell = 0; cell < errors.size(); ++cell)
  {
    sums[0] += rates->volumes[cell] * errors[cell];
    sums[1] += rates->volumes[cell];
  }
  ranks::sum(sums);
  const double share = std::pow(passed_share(), care.leniency / 2);
  return std::max(sums[0] / sums[1] * (state.only_decays ? share : 1),
                  largest_by_species(errors, 1)[0] * share * (state.only_decays ? share : 1)) /
         time_accuracy();
}
} // namespace fixfem
