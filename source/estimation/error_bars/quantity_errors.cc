#include <fixfem/base/ranks.h>
#include <fixfem/base/rounding.h>
#include <fixfem/discretization/kernels/flux_values.h>
#include <fixfem/discretization/measures/functionals.h>
#include <fixfem/discretization/measures/growth.h>
#include <fixfem/estimation/error_bars/derived_errors.h>
#include <fixfem/estimation/error_bars/faint_layers.h>
#include <fixfem/estimation/error_bars/point_errors.h>
#include <fixfem/estimation/error_bars/quantity_errors.h>
#include <fixfem/estimation/unseen/unseen_data.h>
#include <fixfem/problem/constants.h>

namespace fixfem
{
namespace
{
/// The adjoint solution of a curved integrand is this many times higher at the end of a layer than
/// its slope over the range of u suggests, as it gathers over all the widths of the layer.
/// That of a linear one has the same layer as u, but for the change of the decay in it.
constexpr double most_curvature = 30, most_if_linear = 4;
/// An estimate that has hardly fallen since an earlier mesh counts as having fallen to this share,
/// which keeps the extrapolation finite.
constexpr double slowest_fall = 0.9;

using Kind = Quantity::Kind;

/// The richer solution is taken to have at most half the error.
constexpr double richer_safety = 2;
/// At the edge of a dead core u is a low power of the distance, and two more degrees may gain as
/// little as this part of the error.
constexpr double gain_at_a_core = 0.125;
/// Walls reflect a disturbance and curved ones focus it, so it is taken to fade more slowly.
constexpr double fading_share = 0.7;
constexpr double relative_rounding = 1e-14;
/// A u that passes a barrier by more than this part of its range is another solution than the one
/// between the barriers.
constexpr double largest_overshoot = 0.01;

/// A solution that has missed its only source may be far smaller than this. The search for the
/// source needs an accuracy that it can divide by.
constexpr double least_size = 1e-60;

/// The part of the volume that lies between the mapped walls and the curved ones.
struct WallMisfit
{
  WallMisfit(const Domain &domain, const FlatMesh &mesh)
    : by_cell{mesh.dim, std::vector<double>(mesh.n_owned * mesh.dim)}
  {
    double area = 0, volume = 0;
    for (const FlatMesh::Wall &wall : mesh.walls)
      for (std::size_t i = 0; i < wall.deviations.size(); ++i)
      {
        const double own = std::pow(mesh.face_diameter(wall.cells[i], wall.face), mesh.dim - 1);
        for (unsigned int k = 0; k < mesh.dim; ++k)
          by_cell.squares[std::size_t(wall.cells[i]) * mesh.dim + k] +=
            k == wall.face / 2 ? 0 : own * wall.deviations[i] / (mesh.dim - 1);
        area += own;
        volume += own * wall.deviations[i];
        largest = std::max(largest, wall.deviations[i]);
      }
    area = ranks::sum(area);
    const double factor = area > 0 ? mesh.dim / (domain.diameter() * area) : 0;
    for (double &entry : by_cell.squares)
      entry *= factor;
    share = factor * ranks::sum(volume);
    largest = ranks::max(largest);
  }

  Indicators by_cell;
  double share = 0, largest = 0;
};

void add_shares(QuantityError &error, const Indicators &cells, const double factor,
                const Shares shares)
{
  if (shares == Shares::left_out)
    return;
  Indicators &sum = error.unresolved_by_cell;
  sum.per_cell = cells.per_cell;
  sum.squares.resize(cells.squares.size());
  for (std::size_t i = 0; i < sum.squares.size(); ++i)
    sum.squares[i] += factor * cells.squares[i];
}

/// The mean volume that the flow moves through a section of the domain.
double mean_discharge(const Problem &problem, const Space &space, const Vector &u)
{
  double sum = 0;
  for (const auto &[begin, end] : space.dofs.blocks)
  {
    FluxValues values(problem, space, space.element(begin).in_cells);
    Field speeds = values.field();
    VectorField velocity;
    for_batches(begin, end,
                [&](const Batch &batch)
                {
                  values.reinit(batch, u);
                  problem.equation.velocity(values, velocity);
                  values.dot(velocity, velocity, speeds);
                  for (double &speed : speeds)
                    speed = std::sqrt(speed);
                  sum += total(values.integral(speeds), batch);
                });
  }
  return ranks::sum(sum) / problem.domain.diameter();
}

void add_rounding_and_shape(const Readout &readout, const Shares shares,
                            std::vector<QuantityError> &errors)
{
  const WallMisfit misfit(readout.problem.domain, readout.space.mesh);
  const double margin = readout.space.mesh.jump_margin;
  const Easing &easing = readout.problem.easing;
  const double height = nodal_range(readout.space, readout.u).magnitude();
  const double noise = easing.noise.value_or(0),
               shift = easing.ramp +
                       (noise > 0 ? noise * typical_range(readout.space, readout.u).width() : 0);
  const bool has_flow_and_flux =
    readout.problem.equation.traits().has_convection &&
    std::any_of(readout.quantities.begin(), readout.quantities.end(),
                [](const Quantity &quantity) { return quantity.kind == Kind::flux; });
  // A flow carries the rounding of u to the walls, and the gradient in f enlarges it by about the
  // degree. The size of f does not show this where its terms cancel, or where u has an offset.
  const double carried_rounding = has_flow_and_flux
                                    ? rounding::of_few_operations * readout.space.degree * height *
                                        mean_discharge(readout.problem, readout.space, readout.u)
                                    : 0;
  for (std::size_t i = 0; i < errors.size(); ++i)
  {
    const Reading &reading = readout.readings[i];
    errors[i].rounding =
      (relative_rounding + margin / readout.problem.domain.diameter()) * reading.magnitude +
      (rounding::of_few_operations * length(reading.point) + margin / 4) * reading.slope;
    errors[i].rounding += rounding::unit * readout.response * reading.scale;
    // A difference such as 1 - u, or a gradient, has the rounding of u itself.
    if (readout.quantities[i].integrand)
      errors[i].rounding += rounding::of_few_operations *
                            (reading.steepest_by_gradient > 0 && readout.space.mesh.has_whole_cells
                               ? rounding::gain_at_a_collapse
                               : 1) *
                            reading.sensitivity * height;
    // With a flow, the flux at a wall is a small difference of all that the flow carries.
    if (has_flow_and_flux && readout.quantities[i].kind == Kind::flux && reading.magnitude > 0)
      errors[i].rounding += relative_rounding * reading.scale + carried_rounding;
    const double of_shape = misfit.share * reading.magnitude + misfit.largest * reading.slope;
    errors[i].unresolved += of_shape + reading.quadrature_error;
    // A ramp in place of a jump moves u by up to its width, and a trend in place of a table by its
    // noise.
    errors[i].unresolved +=
      readout.quantities[i].kind == Kind::flux
        ? (easing.ramp / readout.problem.typical.height + noise) * reading.scale
        : shift * readout.readings[i].sensitivity;
    add_shares(errors[i], misfit.by_cell, misfit.share > 0 ? of_shape / misfit.share : 0, shares);
    if (!reading.quadrature_shares.empty())
      add_shares(errors[i], {readout.space.mesh.dim, reading.quadrature_shares}, 1, shares);
  }
}

bool may_have_a_core(const Problem &problem)
{
  return problem.equation.traits().source_has_root || problem.easing.ramp > 0;
}

/// In a dead core, u and the richer solution may undershoot alike. What lies beyond a proved
/// barrier is an error in any case.
void cover_overshoot(const Readout &readout, std::vector<QuantityError> &errors)
{
  const Problem &problem = readout.problem;
  if (!may_have_a_core(problem) || problem.is_coupled())
    return;
  const Range met = nodal_range(readout.space, readout.u),
              proved = solution_range(problem, Range::of({met.lower / 2 + met.upper / 2}),
                                      Evidence::proof);
  const auto held = [&](const double u) { return std::clamp(u, proved.lower, proved.upper); };
  if (std::max(proved.lower - met.lower, met.upper - proved.upper) >
      largest_overshoot * met.width())
    return;
  Vector inside = readout.u;
  std::transform(inside.begin(), inside.end(), inside.begin(), held);
  readout.space.dofs.distribute(inside);
  inside.update_ghost_values();
  for (std::size_t i = 0; i < errors.size(); ++i)
    if (const Quantity &quantity = readout.quantities[i]; quantity.kind != Kind::flux)
    {
      const double value = readout.readings[i].value,
                   within =
                     !quantity.integrand
                       ? held(value)
                       : read_off(problem, readout.space, inside, {quantity}, nullptr)[0].value;
      errors[i].discretization =
        std::fmax(errors[i].discretization, richer_safety * std::abs(within - value));
    }
}

void add_faint_layers(const Readout &readout, const Shares shares,
                      std::vector<QuantityError> &errors)
{
  const FaintLayers layers(readout.problem, readout.discretization, readout.u);
  std::vector<double> sums(errors.size());
  const auto add = [&](const std::size_t i, const FaintLayers::Effect &effect, const double factor)
  {
    sums[i] += factor * effect.size;
    if (shares == Shares::by_cell && effect.size > 0)
      errors[i].unresolved_by_cell.squares[effect.cause] += factor * effect.size;
  };
  for (std::size_t i = 0; i < errors.size(); ++i)
    if (const Reading &reading = readout.readings[i]; reading.place)
      add(i, layers.at_point(*reading.place),
          std::max(reading.sensitivity,
                   reading.steepest_by_gradient * layers.rate(reading.place->cell)));

  // An integral has a faint layer of its own in its adjoint solution, and its error is the product
  // of the two.
  const Range range = nodal_range(readout.space, readout.u);
  std::set<BoundaryId> all_walls;
  for (const auto &[id, wall] : readout.problem.domain.walls)
    all_walls.insert(id);
  for (std::size_t i = 0; i < errors.size(); ++i)
  {
    const Quantity &quantity = readout.quantities[i];
    using Measure = FaintLayers::Measure;
    for (const auto &[measure, factor] :
         {std::pair(Measure::flux, quantity.kind == Kind::flux ? 1. : 0.),
          {Measure::value, readout.readings[i].steepest},
          {Measure::slope, readout.readings[i].steepest_by_gradient}})
      for (const FaintLayers::Effect &effect :
           layers.at_walls(factor > 0 ? quantity.walls : std::set<BoundaryId>(), measure))
        add(i, effect, factor);
    if (quantity.kind != Kind::integral || !(range.width() > 0))
      continue;
    const double slope = readout.readings[i].sensitivity / readout.problem.domain.box_volume();
    for (const FaintLayers::Effect &effect :
         layers.at_walls(all_walls, FaintLayers::Measure::integral))
      add(i, effect, slope);
    for (const FaintLayers::Effect &effect : layers.squares())
      add(i, effect,
          (!quantity.integrand || quantity.integrand->is_linear ? most_if_linear : most_curvature) *
            std::max(slope, readout.readings[i].steepest) / range.width());
  }
  ranks::sum(sums);
  for (std::size_t i = 0; i < errors.size(); ++i)
    errors[i].unresolved += sums[i];
}

/// Adds what the quadrature points of a space may miss of the data. The search goes on until that
/// is small beside the other errors.
void add_unseen_data(const Readout &readout, const Space &space, const Vector &u,
                     const std::vector<Reading> &in_space, const Shares shares,
                     std::vector<QuantityError> &errors)
{
  const Range range = typical_range(space, u);
  const double width =
    std::max({range.width(), rounding::of_value * range.magnitude(), least_size});
  double value = infinity, flow = infinity, throughput = 0;
  for (std::size_t i = 0; i < errors.size(); ++i)
    if (const double total = errors[i].total(); readout.quantities[i].kind != Kind::flux)
      value = std::fmin(value, total / readout.readings[i].sensitivity);
    else if (total > 0)
      std::tie(flow, throughput) =
        std::pair(std::min(flow, total), std::max(readout.readings[i].scale, least_size));
  value = std::max(value, rounding::of_value * width);
  flow = std::max(flow, rounding::of_value * throughput);

  // Across periodic walls the distances are not those in space.
  std::optional<double> fading;
  const auto felt_in = [&](const UnseenData &unseen, const Box &box)
  {
    if (!fading && unseen.total > 0)
      fading = readout.problem.domain.periodic.empty()
                 ? fading_share * slowest_fading(readout.problem, space, u)
                 : 0;
    return unseen.total > 0 ? unseen.felt_in(box, *fading) : 0;
  };
  const auto felt_at = [&](const UnseenData &unseen, const std::set<BoundaryId> &walls)
  {
    double felt = 0;
    for (const BoundaryId wall : walls)
      felt += felt_in(unseen, readout.problem.domain.walls.at(wall).box);
    return felt;
  };
  const auto add =
    [&](const std::size_t i, const UnseenData &unseen, const double share, const double accuracy)
  {
    if (!(share > 0))
      return;
    errors[i].unresolved += share * accuracy;
    if (&space.mesh == &readout.space.mesh)
      add_shares(errors[i], unseen.risk, share / unseen.total * accuracy, shares);
  };
  if (value > 0 && value < infinity)
  {
    const UnseenData unseen = find_unseen_data(readout.problem, space, u, readout.least_diffusion,
                                               {value, infinity, infinity, false});
    const std::vector<double> near = at_places(in_space, [&](std::size_t, const CellPoint &place)
                                               { return unseen.risk.of_cell(place.cell); });
    for (std::size_t i = 0; i < errors.size(); ++i)
      if (readout.quantities[i].kind == Kind::value)
      {
        Box point{};
        for (unsigned int k = 0; k < 3; ++k)
          point[k] = Range::of({readout.readings[i].point[k]});
        add(i, unseen, std::min(std::max(unseen.far_reaching, near[i]), felt_in(unseen, point)),
            value * readout.readings[i].sensitivity);
      }
      else if (readout.quantities[i].kind == Kind::maximum)
        add(i, unseen, unseen.total, value * readout.readings[i].sensitivity);
      else if (readout.quantities[i].kind == Kind::wall_integral)
        add(i, unseen, std::min(unseen.total, felt_at(unseen, readout.quantities[i].walls)),
            value * readout.readings[i].sensitivity);
      else if (readout.quantities[i].kind == Kind::integral)
      {
        // The change may lie just where the integrand is steepest.
        const double peak = readout.readings[i].steepest * readout.problem.domain.box_volume() /
                            readout.readings[i].sensitivity;
        add(i, unseen, unseen.in_the_mean * std::fmax(1., peak),
            value * readout.readings[i].sensitivity);
      }
  }
  if (flow > 0 && flow < infinity && throughput > 0)
  {
    const UnseenData unseen =
      find_unseen_data(readout.problem, space, u, readout.least_diffusion,
                       {flow / throughput * width, flow, flow * width, false});
    for (std::size_t i = 0; i < errors.size(); ++i)
      if (readout.quantities[i].kind == Kind::flux && errors[i].total() > 0)
        add(i, unseen, std::min(unseen.far_reaching, felt_at(unseen, readout.quantities[i].walls)),
            flow);
  }
}

std::vector<QuantityError> errors_by_richer_space(const Readout &readout, RicherSolution &richer,
                                                  const Shares shares)
{
  const Space &space = richer.space().of_species(readout.space.species);
  const std::vector<Reading> better =
    read_off(readout.problem, space, richer.solution, readout.quantities,
             [&]() -> const Balance & { return richer.balance().of_species(space.species); });
  const std::vector<double> at_points = errors_at_points(readout, richer, better);
  std::vector<QuantityError> errors(better.size());
  for (std::size_t i = 0; i < errors.size(); ++i)
  {
    errors[i].reference = better[i].value;
    errors[i].discretization = std::max(richer_margin(readout.problem) *
                                          std::abs(better[i].value - readout.readings[i].value),
                                        at_points[i]);
  }
  cover_overshoot(readout, errors);
  add_rounding_and_shape(readout, shares, errors);
  add_faint_layers(readout, shares, errors);
  // Shares need the original cells.
  if (richer.has_finer_cells() && shares == Shares::by_cell)
    add_unseen_data(readout, readout.space, readout.u, readout.readings, shares, errors);
  else
    add_unseen_data(readout, space, richer.solution, better, shares, errors);
  return errors;
}

std::vector<QuantityError> errors_by_earlier_meshes(const Readout &readout, const ErrorField &field,
                                                    const double estimate,
                                                    const std::vector<EarlierValues> &earlier)
{
  const Indicators squared_heights = pointwise_errors(field);
  const std::vector<double> heights = at_places(
    readout.readings,
    [&](const std::size_t i, const CellPoint &place)
    {
      return readout.readings[i].sensitivity * std::sqrt(squared_heights.of_cell(place.cell)) +
             readout.readings[i].spread;
    });
  std::vector<QuantityError> errors(readout.quantities.size());
  for (std::size_t i = 0; i < errors.size(); ++i)
  {
    // The error is taken to fall no faster than that in the norm.
    double largest = NAN;
    for (const EarlierValues &mesh : earlier)
      if (const auto found = mesh.values.find(readout.quantities[i].definition);
          found != mesh.values.end())
      {
        const double ratio = std::fmin(estimate / mesh.estimate, slowest_fall);
        largest = std::fmax(largest, std::abs(readout.readings[i].value - found->second) * ratio /
                                       (1 - ratio));
      }
    errors[i].discretization = richer_safety * largest + heights[i];
  }
  cover_overshoot(readout, errors);
  add_rounding_and_shape(readout, Shares::left_out, errors);
  add_unseen_data(readout, readout.space, readout.u, readout.readings, Shares::left_out, errors);
  return errors;
}
} // namespace

double shape_misfit(const Problem &problem, const Space &space)
{
  return WallMisfit(problem.domain, space.mesh).share +
         space.mesh.jump_margin / problem.domain.diameter();
}

double richer_margin(const Problem &problem)
{
  return may_have_a_core(problem) ? 1 / gain_at_a_core : richer_safety;
}

std::vector<QuantityError> estimate_errors(const Readout &readout, RicherSolution &richer,
                                           const Shares shares)
{
  return through_combinations(readout, [&](const Readout &parts)
                              { return errors_by_richer_space(parts, richer, shares); });
}

double estimate_energy_error(const ErrorField &field, const Balance &balance, const double energy,
                             const double change, const double estimate,
                             const double least_diffusion)
{
  const Problem &problem = field.problem;
  const Range range = nodal_range(field.space, field.u);
  const double magnitude = std::abs(energy) + balance.throughput * range.magnitude();
  // The excess of the energy is half the square of the error, also in the layers that the other
  // space cannot see.
  return std::max(richer_safety * change,
                  std::min(least_diffusion, field.norm.diffusion) * estimate * estimate / 2) +
         (relative_rounding + shape_misfit(problem, field.space)) * magnitude +
         (problem.easing.ramp + problem.easing.noise.value_or(0) * range.width()) *
           balance.throughput;
}

std::vector<QuantityError> extrapolate_errors(const Readout &readout,
                                              const std::vector<ErrorField> &fields,
                                              const double estimate,
                                              const std::vector<EarlierValues> &earlier)
{
  return through_combinations(
    readout, [&](const Readout &parts)
    { return errors_by_earlier_meshes(parts, fields[parts.space.species], estimate, earlier); });
}
} // namespace fixfem
