#include <fixfem/base/errors.h>
#include <fixfem/base/text.h>
#include <fixfem/branches/amplitude.h>
#include <fixfem/branches/follower.h>
#include <fixfem/discretization/functionals.h>

#include <valarray>

namespace fixfem
{
namespace
{
/// The longest step changes no value by more than this, in the units of the metric.
constexpr double longest_reach = 0.1;
constexpr double first_step = 0.02, shortest_step = 1e-7;
/// The angle between two tangents that the steps aim at, and the largest that is accepted.
constexpr double wanted_angle = 0.15, largest_angle = 0.35;

double amplitude(const BranchPoint &row)
{
  return Range{row.minimum, row.maximum}.magnitude();
}

double signature_distance(const BranchPoint &a, const BranchPoint &b)
{
  double largest = 0;
  for (std::size_t i = 0; i < a.signature.size(); ++i)
    largest = std::max(largest, std::abs(a.signature[i] - b.signature[i]));
  return largest;
}

double angle_between(const Metric &metric, const State &a, const State &b)
{
  return std::acos(std::clamp(metric.dot(a, b) / (metric.length(a) * metric.length(b)), -1., 1.));
}
} // namespace

Follower::Follower(const Family &family, BranchSettings settings)
  : family(family), settings(std::move(settings))
{
  progress.branches.parameter = family.name;
  progress.branches.is_logarithmic = family.is_logarithmic;
}

std::string Follower::place(const double coordinate) const
{
  return family.name + " = " + to_text(family.value(coordinate), 8);
}

Metric Follower::metric() const
{
  const std::vector<BranchPoint> &points = progress.branches.points;
  double height = progress.least_height;
  if (points.size() > progress.first_row)
    height = std::max({height, points.back().maximum - points.back().minimum,
                       std::abs(points.back().maximum - points[progress.first_row].maximum)});
  return {height, family.scale(here.p)};
}

void Follower::start(const Sampler &solution)
{
  here.p = family.coordinate(family.start);
  try
  {
    here.u = mesh.emplace(family, here.p).take_up(solution);
    const bool rises = family.coordinate(family.range.upper) - here.p >=
                       here.p - family.coordinate(family.range.lower);
    State normal{mesh->space().dofs.make_vector(), rises ? 1. : -1.};
    const double size = here.u.linfty_norm();
    const Metric rough{size > 0 ? size : 1, family.scale(here.p)};
    Corrected found = mesh->corrector(rough).correct(here, normal, mesh->accuracy());

    // The height is what u would gain over the range, unless the equation bends before that.
    const double slope = found.tangent.u.linfty_norm(), width = nodal_range(here.u).width(),
                 gain = 0.25 * slope / std::abs(found.tangent.p) *
                        (family.is_logarithmic ? 4 : family.range.width());
    double height = size > 0 ? size : 1;
    if (gain > 1e-6 * size && slope > 0)
    {
      Vector shape = found.tangent.u;
      shape /= slope;
      height = std::max(
        width, std::min(gain, nonlinear_amplitude(found.member->system, found.point.u, shape)));
    }
    begin_branch(height);

    MovingMesh::Assessment assessment;
    found = mesh->converge(std::move(found), normal, metric(), {}, assessment);
    here.u = found.point.u;
    tangent = found.tangent;
    progress.branches.points.push_back(mesh->measure(here, assessment));
    progress.branches.points.back().unstable_modes = found.unstable_modes.value_or(0);
    progress.lean_unknowns = mesh->space().dofs.n_global();
  }
  catch (const Divergence &divergence)
  {
    end_branch("it cannot start at " + place(here.p) + ", where " + divergence.what(), true);
  }
}

void Follower::begin_branch(const double least_height)
{
  progress.least_height = least_height;
  progress.first_row = progress.lean_row = progress.branches.points.size();
  progress.lean_unknowns = mesh.value().space().dofs.n_global();
  progress.step = first_step;
}

void Follower::end_branch(const std::string &why, const bool is_lost)
{
  progress.branches.endings.push_back(why);
  if (is_lost && progress.failure.empty())
    progress.failure =
      "branch " + std::to_string(progress.branches.endings.size()) + " is lost: " + why;
  mesh.reset();
}

const FollowerState &Follower::saved_state()
{
  progress.last = mesh ? std::optional(mesh->save({&here.u, &tangent.u})) : std::nullopt;
  progress.coordinate = here.p;
  progress.tangent_coordinate = tangent.p;
  return progress;
}

void Follower::resume(FollowerState saved)
{
  progress = std::move(saved);
  if (!progress.last)
    return;
  const std::vector<Vector> functions =
    mesh.emplace(family, progress.last->fitted_at).restore(*progress.last);
  here = {functions[0], progress.coordinate};
  tangent = {functions[1], progress.tangent_coordinate};
}

bool Follower::is_finished() const
{
  return !mesh && (!settings.switches ||
                   std::all_of(progress.sites.begin(), progress.sites.end(),
                               [](const FollowerState::Site &site)
                               { return site.is_explored[0] && site.is_explored[1]; }));
}

bool Follower::advance()
{
  if (!mesh)
    return settings.switches && switch_branch();
  try
  {
    if (const std::string ending = add_point(); !ending.empty())
      end_branch(ending, false);
    else
      coarsen();
  }
  catch (const Divergence &divergence)
  {
    end_branch("beyond " + place(family.coordinate(progress.branches.points.back().parameter)) +
                 ", " + divergence.what(),
               true);
  }
  return true;
}

std::optional<Corrected> Follower::try_step(const double length, MovingMesh::Assessment &assessment)
{
  MovingMesh &moving = mesh.value();
  const Metric measure = metric();
  const Range allowed{family.coordinate(family.range.lower), family.coordinate(family.range.upper)};
  State guess = here.moved(length, tangent), normal = tangent;
  std::optional<Corrected> found;
  if (allowed.holds(guess.p))
    found = moving.corrector(measure).correct(guess, normal, moving.accuracy());
  if (!found || !allowed.holds(found->point.p))
  {
    // The last point lies at the end of the range.
    const State beyond = found ? found->point : guess;
    const double end = std::clamp(beyond.p, allowed.lower, allowed.upper);
    guess = here.moved((end - here.p) / (beyond.p - here.p), beyond.moved(-1, here));
    guess.p = end;
    normal = {moving.space().dofs.make_vector(), beyond.p - here.p};
    found = moving.corrector(measure).correct(guess, normal, moving.accuracy());
    found->point.p = end;
  }

  // A long correction or a sharp turn may mean another branch. A kink of f causes one at any
  // length.
  const double correction = measure.length(found->point.moved(-1, guess));
  const auto before = static_cast<int>(progress.branches.points.back().unstable_modes);
  if (is_leaving()
        ? correction > longest_reach
        : length > 1e3 * shortest_step &&
            (correction > largest_angle * length +
                            10 * moving.setup().settings.stopping.tolerance * longest_reach ||
             angle_between(measure, tangent, found->tangent) > largest_angle ||
             (std::abs(static_cast<int>(found->unstable_modes.value_or(before)) - before) > 4 &&
              length > 1e-3)))
    return std::nullopt;
  const double coordinate = found->point.p;
  Corrected next =
    moving.converge(std::move(*found), normal, measure, {&here.u, &tangent.u}, assessment);
  if (coordinate == allowed.lower || coordinate == allowed.upper)
    next.point.p = coordinate;
  return next;
}

Corrected Follower::take_step(MovingMesh::Assessment &assessment)
{
  std::string cause = "the branch turns too sharply";
  tangent = metric().normalized(tangent);
  for (double &length = progress.step =
         std::min(progress.step, longest_reach / metric().reach(tangent));
       length >= shortest_step; length /= 2)
    try
    {
      if (std::optional<Corrected> next = try_step(length, assessment))
      {
        length *=
          is_leaving()
            ? 1
            : std::clamp(wanted_angle / angle_between(metric(), tangent, next->tangent), 0.5, 2.);
        return std::move(*next);
      }
    }
    catch (const Divergence &divergence)
    {
      if (mesh.value().is_exhausted)
        throw;
      cause = divergence.what();
    }
  throw Divergence("no step is short enough: " + cause);
}

std::string Follower::add_point()
{
  std::vector<BranchPoint> &points = progress.branches.points;
  MovingMesh::Assessment assessment;
  Corrected next = take_step(assessment);
  BranchPoint row = mesh.value().measure(next.point, assessment);
  row.branch = progress.branches.endings.size() + 1;
  if (!next.unstable_modes)
    throw Divergence("the unstable modes are too many to be counted");
  row.unstable_modes = *next.unstable_modes;
  const Range &kept = mesh.value().setup().kept;
  if (std::max(kept.lower - row.minimum, row.maximum - kept.upper) > 1e-2 * metric().height &&
      !mesh.value().setup().constants.is_monotone())
    throw Divergence("u leaves the range " + to_text(kept) + " in which f and g have values");

  const std::optional<std::size_t> known = known_row_before(row);
  const bool closes = known == progress.first_row && progress.first_row == 0;
  if (!is_leaving() && (!known || closes))
    add_special_points(next);
  if (known)
  {
    BranchPoint again = points[*known];
    again.branch = row.branch;
    again.unstable_modes = closes ? again.unstable_modes : points.back().unstable_modes;
    points.push_back(again);
    return closes ? "it is a closed loop"
                  : "it returns to the bifurcation at " + place(family.coordinate(again.parameter));
  }
  if (is_leaving())
    points.back().unstable_modes = row.unstable_modes;
  points.push_back(row);
  here = std::move(next.point);
  tangent = std::move(next.tangent);
  if (row.parameter == family.range.lower || row.parameter == family.range.upper)
    return "it reaches the end of the range at " + place(here.p);
  if (amplitude(row) > settings.maximum_amplitude.value_or(infinity))
    return "it passes Maximum amplitude at " + place(here.p);
  return {};
}

void Follower::add_special_points(Corrected &next)
{
  const unsigned int before = progress.branches.points.back().unstable_modes,
                     after = next.unstable_modes.value(),
                     n = std::max(before, after) - std::min(before, after);
  std::vector<Crossing> crossings;
  for (unsigned int i = 0; i < n; ++i)
    crossings.push_back({after > before ? before + 1 + i : before - i, n - 1});
  // A branch that comes out of a pitchfork turns there, and its eigenvalue only touches zero.
  if (n == 0 && tangent.p * next.tangent.p < 0)
    crossings.emplace_back();
  const Metric measure = metric();
  for (const Crossing &crossing : crossings)
    try
    {
      record(
        pinpoint(mesh.value(), measure, here, next.point, crossing, {&tangent.u, &next.tangent.u}),
        crossing);
    }
    catch (const Divergence &divergence)
    {
      if (progress.failure.empty())
        progress.failure = "a fold or bifurcation between " + place(here.p) + " and " +
                           to_text(family.value(next.point.p), 8) +
                           " could not be located: " + divergence.what();
    }
}

void Follower::record(const Pinpointed &found, const Crossing &crossing)
{
  Branches &branches = progress.branches;
  const Located &located = found.located;
  BranchPoint row = mesh.value().measure(located.point, found.assessment);
  row.branch = branches.endings.size() + 1;
  row.unstable_modes =
    crossing.number ? *crossing.number - 1 : branches.points.back().unstable_modes;
  if (!family.range.holds(row.parameter) ||
      amplitude(row) > settings.maximum_amplitude.value_or(infinity))
    return;

  const SpecialPoint special{located.turns && crossing.number, found.error_estimate, 1,
                             crossing.number.value_or(0), branches.points.size()};
  for (std::size_t i = 0; i < branches.special_points.size(); ++i)
  {
    SpecialPoint &known = branches.special_points[i];
    const BranchPoint &its = branches.points[known.row];
    const double gap = std::abs(its.parameter - row.parameter);
    if (gap > 2 * (known.error_estimate + special.error_estimate) ||
        signature_distance(its, row) > 1e-2 * metric().height)
      continue;
    // Two eigenvalues that cannot be told apart are a double one. Otherwise it is the same point
    // again.
    if (known.row + 1 == branches.points.size() && known.eigenvalue != special.eigenvalue)
    {
      known = {false, std::max(known.error_estimate, special.error_estimate + gap),
               known.multiplicity + 1, special.eigenvalue, known.row};
      progress.sites[i].is_explored = {true, true};
    }
    return;
  }
  branches.special_points.push_back(special);
  branches.points.push_back(row);
  const bool is_dead_end =
    special.is_fold || mesh.value().setup().problem.equation.traits().is_linear;
  progress.sites.push_back(
    {mesh.value().save({&located.point.u, &located.mode, &located.tangent.u}),
     located.point.p,
     located.tangent.p,
     {is_dead_end, is_dead_end}});
}

std::optional<std::size_t> Follower::known_row_before(const BranchPoint &row)
{
  const Branches &branches = progress.branches;
  const Metric measure = metric();
  const auto from_last = [&](const BranchPoint &point)
  {
    const BranchPoint &last = branches.points.back();
    std::valarray<double> way(point.signature.size() + 1);
    for (std::size_t i = 0; i < point.signature.size(); ++i)
      way[i] = (point.signature[i] - last.signature[i]) /
               (measure.height * std::sqrt(point.signature.size()));
    way[point.signature.size()] =
      (family.coordinate(point.parameter) - family.coordinate(last.parameter)) / measure.width;
    return way;
  };
  const std::valarray<double> chord = from_last(row);
  const auto is_passed = [&](const std::size_t other)
  {
    const std::valarray<double> way = from_last(branches.points[other]);
    const double square = (chord * chord).sum(), along = (way * chord).sum() / square;
    return along > 0 && along <= 1 && (way * way).sum() - along * along * square <= 0.01 * square;
  };
  if (branches.points.size() < progress.first_row + 4)
    return std::nullopt;
  if (progress.first_row == 0)
    return is_passed(0) &&
               ((from_last(branches.points[1]) - from_last(branches.points[0])) * chord).sum() > 0
             ? std::optional<std::size_t>(0)
             : std::nullopt;
  for (std::size_t i = 0; i < branches.special_points.size(); ++i)
    if (const SpecialPoint &special = branches.special_points[i];
        !special.is_fold && special.row + 2 < branches.points.size() && is_passed(special.row))
    {
      // The branch has come in on the side of the mode that it lies on.
      FollowerState::Site &site = progress.sites[i];
      MovingMesh its(family, site.mesh.fitted_at);
      const std::vector<Vector> functions = its.restore(site.mesh);
      Vector offset = interpolate(its.space(), sampler_of(mesh.value().space(), here.u));
      offset -= functions[0];
      site.is_explored[offset * functions[1] > 0 ? 0 : 1] = true;
      return special.row;
    }
  return std::nullopt;
}

void Follower::coarsen()
{
  const MovingMesh &old = mesh.value();
  const BranchPoint &row = progress.branches.points.back();
  const std::size_t unknowns = old.space().dofs.n_global(),
                    age = progress.branches.points.size() - progress.lean_row;
  const bool is_refined =
    !old.discretization().refinements().empty() ||
    old.discretization().first_mesh().cells.size() > old.setup().mesh.cells.size();
  const bool layers_have_changed =
    family.is_logarithmic && std::abs(here.p - old.fitted_at) > std::log(4);
  if (!(2 * unknowns > 3 * progress.lean_unknowns || (age >= 10 && is_refined) ||
        layers_have_changed))
    return;
  progress.lean_row = progress.branches.points.size();
  progress.lean_unknowns = unknowns;
  try
  {
    MovingMesh fresh(family, here.p);
    const Metric measure = metric();
    const State guess{fresh.take_up(sampler_of(old.space(), here.u)), here.p};
    State normal{interpolate(fresh.space(), sampler_of(old.space(), tangent.u)), tangent.p};
    MovingMesh::Assessment assessment;
    Corrected found =
      fresh.converge(fresh.corrector(measure).correct(guess, normal, fresh.accuracy()), normal,
                     measure, {}, assessment);
    // A new mesh that has missed a spike has another solution.
    const State again{interpolate(old.space(), sampler_of(fresh.space(), found.point.u)),
                      found.point.p};
    if (found.unstable_modes != row.unstable_modes || found.tangent.p * tangent.p < 0 ||
        measure.reach(again.moved(-1, here)) > 0.1 * longest_reach ||
        fresh.space().dofs.n_global() >= (layers_have_changed ? 2 : 1) * unknowns)
      return;
    here = std::move(found.point);
    tangent = std::move(found.tangent);
    progress.lean_unknowns = fresh.space().dofs.n_global();
    mesh.reset();
    mesh.emplace(std::move(fresh));
  }
  catch (const Divergence &)
  {
    // The old mesh stays.
  }
}

bool Follower::switch_branch()
{
  for (std::size_t i = 0; i < progress.sites.size(); ++i)
    for (const std::size_t side : {0, 1})
    {
      FollowerState::Site &site = progress.sites[i];
      if (std::exchange(site.is_explored[side], true))
        continue;
      const std::vector<Vector> functions =
        mesh.emplace(family, site.mesh.fitted_at).restore(site.mesh);
      here = {functions[0], site.coordinate};
      const double bend = nonlinear_amplitude(
        Member(family, mesh->setup(), mesh->space(), here.p).system, here.u, functions[1]);
      begin_branch(std::isfinite(bend) ? bend : progress.least_height);
      const SpecialPoint &special = progress.branches.special_points[i];
      BranchPoint row = progress.branches.points[special.row];
      row.branch = progress.branches.endings.size() + 1;
      progress.branches.points.push_back(row);

      // The old branch does not cross the planes that are normal to this direction.
      const State old = metric().normalized({functions[2], site.tangent_coordinate});
      State away{functions[1], special.eigenvalue == 0 ? 1. : 0.};
      away.u *= 1 - away.p;
      away = away.moved(-metric().dot(away, old), old);
      tangent = away.moved(side == 0 ? 0 : -2, away);
      return true;
    }
  return false;
}
} // namespace fixfem
