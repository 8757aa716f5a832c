// How a March makes its first mesh, and changes it between steps.

#include <fixfem/adaptive/stop_rules.h>
#include <fixfem/base/errors.h>
#include <fixfem/base/interruption.h>
#include <fixfem/discretization/measures/functionals.h>
#include <fixfem/estimation/unseen/unseen_data.h>
#include <fixfem/problem/initial_state.h>
#include <fixfem/time/initial_values.h>
#include <fixfem/time/march.h>

namespace fixfem
{
namespace
{
/// The mesh looks so many steps ahead. If nothing asks for a new one, it is coarsened at the second
/// interval of steps, if that leaves less than that share.
constexpr double steps_ahead = 6, worth_coarsening = 0.75;
constexpr std::size_t steps_between_coarsenings = 4;

/// Each mesh at least halves a cell or raises its degree, so no start needs more.
constexpr int most_first_meshes = 200;

/// Data that do not change are searched for hidden features on each mesh, and after so many steps.
constexpr std::size_t steps_between_searches = 16;

/// The data are searched at this share of a step. At its very end a comparison in t may be
/// undecided within rounding, and would then seem to switch in every cell.
constexpr double searched_share = 0.95;

/// A hidden feature of the data is cut out of the cells that have this share of the largest risk.
constexpr double marked_risk = 0.1;

bool cut_risky_cells(const UnseenData &unseen, Reshaping &plan)
{
  double largest = 0;
  for (std::size_t cell = 0; cell < plan.marks.size() && unseen.total > 1; ++cell)
    largest = std::max(largest, unseen.risk.of_cell(cell));
  largest = ranks::max(largest);
  for (std::size_t cell = 0; cell < plan.marks.size() && largest > 0; ++cell)
    if (unseen.risk.of_cell(cell) >= std::min(1., marked_risk * largest))
      plan.marks[cell] = cut_everywhere;
  return largest > 0;
}

/// Only such data can have a feature that both solutions miss.
bool has_data_in_space(const Problem &species)
{
  const Equation &equation = species.equation;
  std::vector<Datum> data = equation.drift_data();
  data.insert(data.end(), {equation.source_datum(), equation.diffusion_datum()});
  for (const auto &[id, wall] : species.domain.walls)
    if (species.domain.dim > 1)
      data.push_back(equation.wall_datum(id));
  return std::any_of(data.begin(), data.end(),
                     [](const Datum &datum)
                     {
                       return datum.depends_on(Variable::x) || datum.depends_on(Variable::y) ||
                              datum.depends_on(Variable::z);
                     });
}
} // namespace

void March::reshape(Reshaping plan)
{
  const StoppingSettings &stopping = setup.settings.stopping;
  const Space &space = twins.plain.space();
  if (!adaptation.mesh().can_refine(plan.marks))
    give_up(
      Status::limit,
      "the cells with the largest error are too small to cut; the solution is singular there");
  double h_min = infinity;
  for (CellIndex cell = 0; cell < space.mesh.n_owned && stopping.minimum_cell_size > 0; ++cell)
    h_min = std::min(h_min, space.mesh.diameter(cell));
  if (const std::string limit = mesh_limit(stopping, 0, space.dofs.n_unknowns(), ranks::min(h_min));
      !limit.empty())
    give_up(Status::limit, limit);
  reshaper.reset();
  state.n_steps_on_mesh = 0;
  const Abandonment never;
  adaptation.profile.time(Phase::mesh,
                          [&]
                          {
                            problem.set_time(state.time);
                            twins.reshape(std::move(plan));
                            if (state.n_steps == 0)
                              twins.start(true);
                          });
}

bool March::refine_for_unseen_data()
{
  const Equation::Traits &traits = problem.equation.traits();
  if (state.n_steps_on_mesh % steps_between_searches > 0 && !traits.data_change &&
      !traits.wall_values_change)
    return false;
  for (unsigned int k = searched.size(); k < problem.n_species(); ++k)
    searched.push_back(has_data_in_space(problem.of_species(k)));
  if (std::count(searched.begin(), searched.end(), true) == 0)
    return false;
  const Space &space = twins.plain.space();
  Reshaping plan = Reshaper::as_it_is(space);
  bool is_needed = false;
  problem.set_time(times.lower + searched_share * times.width());
  adaptation.profile.time(
    Phase::check,
    [&]
    {
      for_species(problem, space,
                  [&](const Problem &own, const Space &its)
                  {
                    const unsigned int k = its.species;
                    const double size =
                      scale(k) > 0 ? std::max(scale(k), allowed_error(k)) : own.typical.height;
                    if (searched[k])
                      is_needed = cut_risky_cells(
                                    find_unseen_data(own, its, twins.plain.tracks[0].u,
                                                     setup.species[k].least_diffusion,
                                                     {whole_accuracy() * size, infinity, infinity}),
                                    plan) ||
                                  is_needed;
                  });
    });
  for (CellIndex cell = 0; cell < space.mesh.n_owned && is_needed; ++cell)
    plan.marks[cell] = thinnest_edge(space.mesh, cell) < 2 * finest_cell() ? 0 : plan.marks[cell];
  if (!ranks::any(std::count(plan.marks.begin(), plan.marks.end(), cut_everywhere) > 0) ||
      !adaptation.mesh().can_refine(plan.marks))
    return false;
  reshape(std::move(plan));
  return true;
}

void March::start()
{
  const unsigned int n = problem.n_species();
  state.time = state.restarted_at = state.trusted_until = schedule.span.lower;
  state.needed_at = schedule.outputs[0];
  times = {state.time, state.time};
  problem.set_time(state.time);
  state.is_rough = !problem.sources.empty();
  std::vector<Range> known(n);
  for (unsigned int k = 0; k < n; ++k)
  {
    known[k] = range_of_initial_value(problem.of_species(k));
    state.is_rough =
      state.is_rough || has_rough_start(problem.of_species(k)) || known[k].width() == 0;
    state.ranges.push_back(known[k].width());
    state.minima.push_back(known[k].lower);
    state.maxima.push_back(known[k].upper);
  }
  try
  {
    for (int i = 0; i < most_first_meshes; ++i)
    {
      twins.start(false);
      const Vector &u = twins.plain.tracks[0].u, &twin = twins.richer.tracks[0].u;
      weigh_cells(u, twin);
      examine(twin);
      Reshaping plan = reshaper->plan(0, false);
      bool is_needed = reshaper->largest_error() > 1;
      for_species(
        problem, twins.plain.space(),
        [&](const Problem &own, const Space &its)
        {
          if (!is_needed && !own.initial_guess.expression().constant())
            is_needed = cut_risky_cells(
              find_unseen_values(own, its, u, Datum(own.initial_guess.expression()),
                                 std::max(space_accuracy() * scales[its.species], rounding::tiny)),
              plan);
        });
      if (!is_needed)
        break;
      reshape(std::move(plan));
    }
    twins.start(true);
  }
  catch (const Divergence &divergence)
  {
    throw Halt(Status::diverged, divergence.what());
  }
  reshaper.reset();
  begin_afresh();
}

void March::finish_step()
{
  const double step = times.width(), steps_left = (schedule.span.upper - state.time) / state.step;
  std::optional<Reshaping> plan;
  adaptation.profile.time(
    Phase::estimate,
    [&]
    {
      std::vector<double> factors(scales.size());
      for (std::size_t k = 0; k < factors.size(); ++k)
        factors[k] = earlier_scales[k] > 0 ? std::max(1., scales[k] / earlier_scales[k]) : 0;
      if (!state.is_first)
        reshaper->compare_with(twins.richer.tracks[0].u, factors);
      const double ahead = std::min(steps_ahead, steps_left);
      if (reshaper->largest_error(std::min(1., ahead)) > 1)
        plan = reshaper->plan(ahead, passed_share() == 1);
      else if (state.n_steps_on_mesh % steps_between_coarsenings == 0 && passed_share() == 1)
        if (plan = reshaper->plan(ahead, true); reshaper->share_left(*plan) > worth_coarsening)
          plan.reset();
    });
  twins.accept(step, !state.is_first && !ends_at_jump);
  watch.accept();
  state.is_first = false;
  if (ends_at_jump)
  {
    state.is_rough = true;
    begin_afresh();
  }
  if (plan)
    reshape(std::move(*plan));
}
} // namespace fixfem
