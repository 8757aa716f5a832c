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

  void improve(const CellProbe &probe, const Position &point, PointFinding &best) const
  {
    // No other cell holds a point better than to rounding.
    if (best.distance <= rounding::of_coordinate * diameter)
      return;
    for (const auto &[normal, heights] : slabs)
      if (!Range{heights.lower - slack, heights.upper + slack}.holds(dot(normal, point)))
        return;
    const CellProbe::Location location = probe.locate(cell, point);
    if (location.distance <= slack && location.distance < best.distance)
      best = {CellPoint{cell, location.reference}, location.distance};
  }

private:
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

struct PointFinder::Tree
{
  using Entry = std::pair<boost::geometry::model::box<Position>, CellIndex>;

  Tree(const FlatMesh &mesh, const CellProbe &probe)
  {
    const double deviation = largest_deviation(mesh);
    std::vector<Entry> entries;
    for (CellIndex cell = 0; cell < mesh.n_owned; ++cell)
    {
      const auto [lower, upper] = probe.bounds(cell);
      entries.push_back({{lower, upper}, cell});
      tests.emplace_back(mesh, probe, cell, deviation);
    }
    boxes = decltype(boxes)(entries);
  }

  PointFinding find(const CellProbe &probe, const Position &point) const
  {
    PointFinding best;
    const auto look_into = [&](const Entry &entry)
    { tests[entry.second].improve(probe, point, best); };
    if (std::isfinite(length(point)))
      boxes.query(boost::geometry::index::intersects(point),
                  boost::make_function_output_iterator(std::cref(look_into)));
    return best;
  }

  boost::geometry::index::rtree<Entry, boost::geometry::index::linear<8>> boxes;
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
