#include <fixfem/base/ranks.h>
#include <fixfem/base/rounding.h>
#include <fixfem/base/threads.h>
#include <fixfem/discretization/measures/point_finder.h>

#include <boost/geometry/algorithms/comparable_distance.hpp>
#include <boost/geometry/algorithms/equals.hpp>
#include <boost/geometry/geometries/adapted/std_array.hpp>
#include <boost/geometry/index/rtree.hpp>
#include <boost/geometry/strategies/strategies.hpp>
#include <boost/iterator/function_output_iterator.hpp>

#include <numeric>

BOOST_GEOMETRY_REGISTER_STD_ARRAY_CS(boost::geometry::cs::cartesian)

namespace fixfem
{
namespace
{
/// The part of its diameter by which a quadratic cell may miss a curved wall, what each further
/// degree leaves of that, and what is left in any case.
constexpr double quadratic_misfit = 0.03, misfit_per_degree = 0.2, least_misfit = 1e-6;
/// So many points take much longer than handing them to a thread.
constexpr std::size_t points_of_a_task = 1024;
/// Curved cells are cut into patches with so many samples in all, which take some milliseconds, and
/// into at most so many in a direction. A patch bulges beyond the box of its samples by less than
/// that part.
constexpr double samples_of_a_mesh = 20000, most_patches_across = 8, bulge_of_a_patch = 0.1;

/// How far the faces are from a curved wall, at most.
double largest_deviation(const FlatMesh &mesh)
{
  double deviation = 0;
  for (const FlatMesh::Wall &wall : mesh.walls)
    deviation = std::max(deviation, Range::of(wall.deviations).upper);
  return deviation;
}
} // namespace

/// The best place for a point so far.
struct PointFinding
{
  std::optional<CellPoint> place;
  double distance = infinity;
};

/// Decides whether one cell holds points that lie in its box.
class PointTest
{
public:
  PointTest(const FlatMesh &mesh, const CellProbe &probe, const CellIndex cell,
            const double deviation)
    : cell(cell), diameter(mesh.diameter(cell)), slabs(probe.slabs(cell))
  {
    const double misfit =
      mesh.mapping_degree > 1
        ? quadratic_misfit * std::pow(misfit_per_degree, mesh.mapping_degree - 2) + least_misfit
        : rounding::of_file;
    slack = misfit * diameter + 2 * deviation;
  }

  /// With a `start` that is near the point, the search ends as soon as it can.
  void improve(const CellProbe &probe, const Position &point, PointFinding &best,
               const std::optional<Position> &start = {}) const
  {
    // No other cell holds a point better than to rounding.
    const double exact = rounding::of_coordinate * (diameter + (start ? length(point) : 0));
    if (best.distance <= exact)
      return;
    for (const auto &[normal, heights] : slabs)
      if (!Range{heights.lower - slack, heights.upper + slack}.holds(dot(normal, point)))
        return;
    const CellProbe::Location location =
      start ? probe.locate(cell, point, *start, exact) : probe.locate(cell, point);
    if (location.distance <= slack && location.distance < best.distance)
      best = {CellPoint{cell, location.reference}, location.distance};
  }

  CellIndex cell;
  double diameter;
  /// A point on a curved wall may lie so far outside the cells that approximate it.
  double slack;
  std::vector<CellProbe::Slab> slabs;
};

namespace
{
/// Gives each point to the one rank that holds it best.
std::vector<std::optional<CellPoint>> best_of_all_ranks(const std::vector<PointFinding> &findings)
{
  std::vector<std::optional<CellPoint>> places(findings.size());
  std::transform(findings.begin(), findings.end(), places.begin(),
                 std::mem_fn(&PointFinding::place));
  if (ranks::count() == 1)
    return places;
  const double rank = ranks::index();
  std::vector<double> nearest(findings.size()), holders(findings.size());
  for (std::size_t i = 0; i < findings.size(); ++i)
    nearest[i] = -findings[i].distance;
  ranks::max(nearest);
  for (std::size_t i = 0; i < findings.size(); ++i)
    holders[i] = -findings[i].distance == nearest[i] ? rank : 0;
  ranks::max(holders);
  for (std::size_t i = 0; i < findings.size(); ++i)
    if (holders[i] != rank)
      places[i].reset();
  return places;
}
} // namespace

std::vector<std::optional<CellPoint>> locate_points(const Space &space,
                                                    const std::vector<Position> &points)
{
  const FlatMesh &mesh = space.mesh;
  const CellProbe probe(space);
  const double deviation = largest_deviation(mesh);
  std::vector<PointFinding> findings(points.size());
  std::vector<std::size_t> by_x(points.size());
  std::iota(by_x.begin(), by_x.end(), 0);
  std::sort(by_x.begin(), by_x.end(),
            [&](const std::size_t a, const std::size_t b) { return points[a][0] < points[b][0]; });
  for (CellIndex cell = 0; cell < mesh.n_owned && !points.empty(); ++cell)
  {
    const auto [lower, upper] = probe.bounds(cell);
    std::optional<PointTest> test;
    for (auto next =
           std::lower_bound(by_x.begin(), by_x.end(), lower[0],
                            [&](const std::size_t i, const double x) { return points[i][0] < x; });
         next != by_x.end() && points[*next][0] <= upper[0]; ++next)
    {
      const Position &point = points[*next];
      bool is_in_box = true;
      for (unsigned int k = 0; k < mesh.dim; ++k)
        is_in_box = is_in_box && point[k] >= lower[k] && point[k] <= upper[k];
      if (is_in_box)
        (test ? *test : test.emplace(mesh, probe, cell, deviation))
          .improve(probe, point, findings[*next]);
    }
  }
  return best_of_all_ranks(findings);
}

/// The boxes of curved cells overlap much, and each try of a cell is slow. So the tree holds
/// smaller patches of them, which are nearly straight and thus tell where in its cell a point
/// should be.
struct PointFinder::Tree
{
  using Box = boost::geometry::model::box<Position>;
  using Entry = std::pair<Box, std::size_t>;

  struct Patch
  {
    CellIndex cell;
    /// Its middle in the cell and in space, and the Jacobian there.
    Position reference, middle;
    Frame jacobian;
  };

  Tree(const FlatMesh &mesh, const CellProbe &probe) : dim(mesh.dim)
  {
    const double deviation = largest_deviation(mesh);
    if (mesh.mapping_degree > 1 && mesh.shape == Shape::hypercube)
      across = static_cast<unsigned int>(std::clamp(
        std::pow(samples_of_a_mesh / mesh.n_owned, 1. / dim) / 3, 1., most_patches_across));
    std::vector<Entry> entries;
    for (CellIndex cell = 0; cell < mesh.n_owned; ++cell)
    {
      tests.emplace_back(mesh, probe, cell, deviation);
      if (across == 1)
      {
        const auto [lower, upper] = probe.bounds(cell);
        entries.emplace_back(Box(lower, upper), cell);
      }
      else
        for (unsigned int i = 0; i < std::lround(std::pow(across, dim)); ++i)
          entries.emplace_back(add_patch(probe, cell, i), entries.size());
    }
    boxes = decltype(boxes)(entries);
  }

  /// Returns its box, from three samples in each direction.
  Box add_patch(const CellProbe &probe, const CellIndex cell, unsigned int number)
  {
    Patch &patch = patches.emplace_back(Patch{cell, {}, {}, identity_frame});
    for (unsigned int k = 0; k < dim; ++k, number /= across)
      patch.reference[k] = (number % across + 0.5) / across;
    const auto at = [&](const Position &step)
    { return probe.position(cell, patch.reference + (0.5 / across) * step); };
    Position lower = patch.middle = at({}), upper = lower;
    for (unsigned int k = 0; k < dim; ++k)
      patch.jacobian[k] = across * (at(identity_frame[k]) - at(-1. * identity_frame[k]));
    for (unsigned int i = 0; i < std::lround(std::pow(3, dim)); ++i)
    {
      Position step{};
      for (unsigned int k = 0, rest = i; k < dim; ++k, rest /= 3)
        step[k] = rest % 3 - 1.;
      const Position sample = at(step);
      for (unsigned int k = 0; k < dim; ++k)
      {
        lower[k] = std::min(lower[k], sample[k]);
        upper[k] = std::max(upper[k], sample[k]);
      }
    }
    const Position margin =
      bulge_of_a_patch * (upper - lower) + tests[cell].slack * Position{1, 1, 1};
    return {lower - margin, upper + margin};
  }

  /// A cell to try, the likeliest first.
  struct Candidate
  {
    double remoteness;
    CellIndex cell;
    Position start;
  };

  Candidate candidate(const std::size_t number, const Position &point) const
  {
    if (across == 1)
      return {0, static_cast<CellIndex>(number), {0.4, 0.4, 0.4}};
    const Patch &patch = patches[number];
    const Position step = solve(patch.jacobian, point - patch.middle);
    Position start{};
    double remoteness = 0;
    for (unsigned int k = 0; k < dim; ++k)
    {
      const double half = 0.5 / across;
      remoteness = std::fmax(remoteness, std::abs(step[k]));
      start[k] = patch.reference[k] + std::fmax(-half, std::fmin(step[k], half));
    }
    return {remoteness, patch.cell, start};
  }

  PointFinding find(const CellProbe &probe, const Position &point) const
  {
    thread_local std::vector<Candidate> candidates;
    candidates.clear();
    const auto add = [&](const Entry &entry)
    { candidates.push_back(candidate(entry.second, point)); };
    if (std::isfinite(length(point)))
      boxes.query(boost::geometry::index::intersects(point),
                  boost::make_function_output_iterator(std::cref(add)));
    std::sort(candidates.begin(), candidates.end(),
              [](const Candidate &a, const Candidate &b)
              { return std::tie(a.remoteness, a.cell) < std::tie(b.remoteness, b.cell); });
    PointFinding best;
    for (auto own = candidates.begin(); own != candidates.end(); ++own)
      if (std::none_of(candidates.begin(), own,
                       [&](const Candidate &earlier) { return earlier.cell == own->cell; }))
        tests[own->cell].improve(probe, point, best, own->start);
    return best;
  }

  unsigned int dim, across = 1;
  /// An entry holds the number of a patch or, if the cells are not cut, of a cell.
  boost::geometry::index::rtree<Entry, boost::geometry::index::linear<8>> boxes;
  std::vector<Patch> patches;
  std::vector<PointTest> tests;
};

PointFinder::PointFinder(const Domain &domain, const Space &space)
  : probe(space), domain(domain), tree(std::make_unique<Tree>(space.mesh, probe))
{
}

PointFinder::~PointFinder() = default;

std::vector<std::optional<CellPoint>> PointFinder::locate(const std::vector<Position> &points) const
{
  std::vector<PointFinding> findings(points.size());
  const auto for_points = [&](const auto &work)
  {
    parallel_ranges(points.size(), points_of_a_task,
                    [&](const std::size_t begin, const std::size_t end)
                    {
                      for (std::size_t i = begin; i < end; ++i)
                        work(i);
                    });
  };
  for_points([&](const std::size_t i) { findings[i] = tree->find(probe, points[i]); });
  if (!domain.onto_wall)
    return best_of_all_ranks(findings);
  const std::vector<bool> is_found = are_found(best_of_all_ranks(findings));
  for_points(
    [&](const std::size_t i)
    {
      if (is_found[i] || !std::isfinite(length(points[i])))
        return;
      if (const std::optional<Position> moved = domain.onto_wall(points[i]))
        findings[i] = tree->find(probe, *moved);
    });
  return best_of_all_ranks(findings);
}
} // namespace fixfem
