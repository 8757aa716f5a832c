#include <fixfem/base/climb.h>
#include <fixfem/base/polynomials.h>
#include <fixfem/mesh/files/shape_gaps.h>
#include <fixfem/mesh/seams.h>

#include <boost/geometry/geometries/box.hpp>
#include <boost/geometry/geometries/point.hpp>
#include <boost/geometry/index/rtree.hpp>
#include <boost/pending/disjoint_sets.hpp>

namespace fixfem
{
namespace
{
/// Gmsh puts at least seven edges on a circle, which meet at 51 degrees. A hexagon has 60.
constexpr double sharp_kink = 55 * M_PI / 180;
/// Normals that differ by less are the same but for the digits of a file.
constexpr double no_kink = 1e-6;
/// A kink between curved faces is a true edge if it is above this part of their own turning.
constexpr double kink_per_turn = 1;
/// A part of a split face is about so many times narrower than the face, in 2D and in 3D.
constexpr std::array<double, 2> narrower_when_split = {2, 2.5};
/// A curved cell may reach beyond the box of its nodes by this part of its size, and a point on its
/// rim may be found that far outside it.
constexpr double bulge_of_a_cell = 0.1, off_the_rim = 1e-6;

/// The middle of a facet is up to so many times as far from the surface as its mean.
constexpr double gap_at_the_middle = 4;
/// A face that is sampled in thirds passes the range of its samples by less than this part of it.
constexpr unsigned int sample_steps = 3;
constexpr double bulge_between_samples = 0.25;

/// The point of a face that is nearest to another, by a compass search from its centre.
/// Nothing if that is surely farther than `reach`.
std::optional<Position> nearest_on_face(const CoarseMesh &mesh,
                                        const CoarseMesh::BoundaryFace &face, const Position &point,
                                        const double reach)
{
  const std::vector<unsigned int> &corners = face_corners(mesh.shape, mesh.dim, face.face);
  const Position origin = reference_corner(corners[0]);
  const auto image = [&](const Position &at)
  {
    Position reference = origin;
    for (unsigned int k = 0; k + 1 < mesh.dim; ++k)
      reference = reference + at[k] * (reference_corner(corners[k + 1]) - origin);
    return mesh.point(face.cell, reference);
  };
  // The search is slow, so first the face is enclosed between two planes across the way to the
  // point, and between two along the face.
  const Position middle = image({0.5, 0.5, 0}),
                 first = image({0.75, 0.5, 0}) - image({0.25, 0.5, 0}),
                 second = mesh.dim == 3 ? image({0.5, 0.75, 0}) - image({0.5, 0.25, 0})
                                        : Position{0, 0, 1};
  std::vector<Position> samples;
  for (unsigned int j = 0; j <= (mesh.dim == 3 ? sample_steps : 0); ++j)
    for (unsigned int i = 0; i <= sample_steps; ++i)
      samples.push_back(image((1. / sample_steps) * Position{1. * i, 1. * j, 0}) - middle);
  for (const Position &axis : {point - middle, cross(first, second)})
  {
    Range heights;
    for (const Position &sample : samples)
      heights = heights.hull(dot(axis, sample));
    const double margin = bulge_between_samples * heights.width() + reach * length(axis);
    if (!Range{heights.lower - margin, heights.upper + margin}.holds(dot(axis, point - middle)))
      return std::nullopt;
  }
  const Summit nearest = climb([&](const Position &at) { return -length(image(at) - point); },
                               {0.5, 0.5, 0}, mesh.dim - 1, 0.25);
  return image(nearest.place);
}

struct Facet : CoarseMesh::BoundaryFace
{
  /// The region behind it, or none for a wall. Only facets of one surface meet in a kink.
  std::optional<std::pair<unsigned int, unsigned int>> surface;
  std::vector<unsigned int> vertices = {};
  Position centre{};
  /// Its area, and the largest angle between its own normals.
  double area = 0, turn = 0;
};

/// Where two facets meet.
struct Kink
{
  std::array<std::size_t, 2> facets;
  /// Positive if it is convex.
  double angle, length;
  /// The largest angle along it, whatever its sign.
  double largest;
};

double angle_between(const Position &a, const Position &b)
{
  return std::atan2(length(cross(a, b)), dot(a, b));
}

class KinkSurvey
{
public:
  KinkSurvey(const CoarseMesh &mesh, const std::vector<bool> &is_added)
    : mesh(mesh), is_at_an_edge(is_added),
      is_split(std::count(is_added.begin(), is_added.end(), true) > 0)
  {
    is_at_an_edge.resize(mesh.vertices.size());
    for (const CoarseMesh::BoundaryFace &face : mesh.boundary_faces())
      add_facet({face, {}});
    for (const Seam &seam : mesh.regions.empty() ? std::vector<Seam>() : find_seams(mesh))
      if (const std::pair regions(mesh.region(seam.here.cell), mesh.region(seam.other_cell));
          !seam.is_periodic && regions.first < regions.second)
        add_facet({seam.here, regions});
    find_kinks();
    mesh.element_order > 1 ? keep_those_of_curved_faces() : keep_those_of_flat_faces();
  }

  /// One for each vertex.
  std::vector<Position> displacements() const
  {
    std::vector<double> volumes(facets.size());
    const double order = std::max(mesh.element_order, 1U),
                 wider = is_split ? narrower_when_split[mesh.dim - 2] : 1;
    for (const Kink &kink : kinks)
    {
      std::array<double, 2> depths{};
      for (std::size_t side = 0; side < 2; ++side)
        if (const Facet &facet = facets[kink.facets[side]]; order == 1 || facet.turn > no_kink)
          depths[side] = wider * (facet.vertices.size() == 3 ? 2 : 1) * facet.area / kink.length;
      for (std::size_t side = 0; side < 2; ++side)
        volumes[kink.facets[side]] += kink.angle * kink.length * std::pow(depths[side], 3) /
                                      (12 * order * order * (depths[0] + depths[1]));
    }
    std::vector<Position> moves(mesh.vertices.size());
    std::vector<double> areas(moves.size());
    for (std::size_t i = 0; i < facets.size(); ++i)
      for (const unsigned int vertex : facets[i].vertices)
        if (const auto n = static_cast<double>(facets[i].vertices.size());
            volumes[i] != 0 || is_split)
        {
          moves[vertex] =
            moves[vertex] +
            (volumes[i] / n) * mesh.normal(facets[i], mesh.face_centre(facets[i].face));
          areas[vertex] += facets[i].area / n;
        }
    for (std::size_t vertex = 0; vertex < moves.size(); ++vertex)
      moves[vertex] = (areas[vertex] > 0 ? 1 / areas[vertex] : 0) * moves[vertex];
    return moves;
  }

  std::vector<Kink> kinks;

private:
  /// An end of a facet in 2D or an edge in 3D, between two reference points.
  struct Side
  {
    std::size_t facet;
    Position from, to;
  };

  void add_facet(Facet facet)
  {
    const std::vector<unsigned int> &corners = face_corners(mesh.shape, mesh.dim, facet.face);
    const CoarseMesh::Cell &cell = mesh.cells[facet.cell];
    const auto at = [&](const std::size_t i) { return mesh.vertices[cell[corners[i]]]; };
    facet.area =
      mesh.dim == 2 ? length(at(1) - at(0)) : length(cross(at(3) - at(0), at(2) - at(1))) / 2;
    facet.centre = mesh.point(facet.cell, mesh.face_centre(facet.face));
    std::vector<Position> normals;
    for (const unsigned int corner : corners)
      if (std::count(facet.vertices.begin(), facet.vertices.end(), cell[corner]) == 0)
      {
        facet.vertices.push_back(cell[corner]);
        const Position normal = mesh.normal(facet, reference_corner(corner));
        for (const Position &other : normals)
          facet.turn = std::max(facet.turn, angle_between(normal, other));
        normals.push_back(normal);
      }
    using Ends = std::vector<std::pair<std::size_t, std::size_t>>;
    for (const auto &[i, j] :
         mesh.dim == 2 ? Ends{{0, 0}, {1, 1}} : Ends{{0, 1}, {0, 2}, {1, 3}, {2, 3}})
      if (const auto [from, to] = std::minmax(corners[i], corners[j],
                                              [&](const unsigned int a, const unsigned int b)
                                              { return cell[a] < cell[b]; });
          mesh.dim == 2 || cell[from] != cell[to])
        sides[{cell[from], cell[to], facet.surface}].push_back(
          {facets.size(), reference_corner(from), reference_corner(to)});
    facets.push_back(std::move(facet));
  }

  void find_kinks()
  {
    const Rule &rule = gauss_rule(mesh.dim == 2 ? 1 : std::max(mesh.element_order, 1U));
    for (const auto &[key, pair] : sides)
    {
      const auto &[from, to, surface] = key;
      Kink kink{{pair.front().facet, pair.back().facet},
                0,
                mesh.dim == 2 ? 1 : length(mesh.vertices[to] - mesh.vertices[from]),
                0};
      for (std::size_t q = 0; q < rule.points.size() && pair.size() == 2; ++q)
      {
        std::array<Position, 2> normals;
        for (std::size_t i = 0; i < 2; ++i)
          normals[i] = mesh.normal(facets[pair[i].facet],
                                   pair[i].from + rule.points[q] * (pair[i].to - pair[i].from));
        const double angle = angle_between(normals[0], normals[1]);
        kink.angle +=
          rule.weights[q] *
          std::copysign(angle, dot(normals[1] - normals[0],
                                   facets[kink.facets[1]].centre - facets[kink.facets[0]].centre));
        kink.largest = std::max(kink.largest, angle);
      }
      if (pair.size() != 2 || kink.largest > no_kink)
        is_at_an_edge[from] = is_at_an_edge[to] = true;
      if (pair.size() == 2 && kink.largest < sharp_kink)
        kinks.push_back(kink);
    }
  }

  template <typename IsSampled>
  void keep(const IsSampled &is_sampled)
  {
    kinks.erase(std::remove_if(kinks.begin(), kinks.end(),
                               [&](const Kink &kink)
                               { return !(kink.largest > no_kink && is_sampled(kink)); }),
                kinks.end());
  }

  /// A flat face of higher order is flat in the drawing too.
  void keep_those_of_curved_faces()
  {
    keep(
      [&](const Kink &kink)
      {
        const double turn =
          std::max(facets[kink.facets[0]].turn, facets[kink.facets[1]].turn) * (is_split ? 2 : 1);
        return kink.largest <= std::min(kink_per_turn, turn) * turn;
      });
  }

  /// A flat patch with a vertex of the file inside it is a side of a polygon. So are two that meet
  /// in the only gentle kink of either.
  void keep_those_of_flat_faces()
  {
    boost::disjoint_sets_with_storage<> patches(facets.size());
    for (const Kink &kink : kinks)
      if (kink.largest <= no_kink)
        patches.union_set(kink.facets[0], kink.facets[1]);
    std::vector<bool> is_side(facets.size());
    for (std::size_t i = 0; i < facets.size(); ++i)
      for (const unsigned int vertex : facets[i].vertices)
        if (!is_at_an_edge[vertex])
          is_side[patches.find_set(i)] = true;
    const auto patches_of = [&](const Kink &kink)
    { return std::pair(patches.find_set(kink.facets[0]), patches.find_set(kink.facets[1])); };
    std::map<std::size_t, std::set<std::size_t>> neighbours;
    for (const Kink &kink : kinks)
      if (const auto [a, b] = patches_of(kink); a != b && !is_side[a] && !is_side[b])
      {
        neighbours[a].insert(b);
        neighbours[b].insert(a);
      }
    keep(
      [&](const Kink &kink)
      {
        const auto [a, b] = patches_of(kink);
        return !is_side[a] && !is_side[b] && neighbours[a].size() + neighbours[b].size() > 2;
      });
  }

  const CoarseMesh &mesh;
  /// Added vertices count as being at one, since they say nothing of the drawing.
  std::vector<bool> is_at_an_edge;
  bool is_split;
  std::vector<Facet> facets;
  std::map<std::tuple<unsigned int, unsigned int, decltype(Facet::surface)>, std::vector<Side>>
    sides;
};
} // namespace

struct ShapeGaps::Field
{
  using Point = boost::geometry::model::point<double, 3, boost::geometry::cs::cartesian>;
  using Entry = std::pair<boost::geometry::model::box<Point>, unsigned int>;

  static Point point_of(const Position &x) { return {x[0], x[1], x[2]}; }

  CoarseMesh mesh;
  std::vector<Position> moves;
  /// The cells with a vertex that moves.
  boost::geometry::index::rtree<Entry, boost::geometry::index::linear<16>> cells;
};

std::shared_ptr<const ShapeGaps> ShapeGaps::find(const CoarseMesh &mesh,
                                                 const std::vector<bool> &is_added)
{
  if (mesh.dim == 1)
    return nullptr;
  const KinkSurvey survey(mesh, is_added);
  if (survey.kinks.empty())
    return nullptr;
  const auto gaps = std::make_shared<ShapeGaps>();
  gaps->order = std::max(mesh.element_order, 1U);
  for (const Kink &kink : survey.kinks)
    gaps->mean_kink += kink.largest / static_cast<double>(survey.kinks.size());
  std::vector<Position> moves = survey.displacements();
  for (std::size_t vertex = 0; vertex < moves.size(); ++vertex)
    if (length(moves[vertex]) > gaps->widest)
      std::tie(gaps->widest, gaps->place) = std::pair(length(moves[vertex]), mesh.vertices[vertex]);

  std::vector<Field::Entry> entries;
  for (unsigned int cell = 0; cell < mesh.cells.size(); ++cell)
    if (std::any_of(mesh.cells[cell].begin(),
                    mesh.cells[cell].begin() + n_corners(mesh.shape, mesh.dim),
                    [&](const unsigned int vertex) { return moves[vertex] != Position(); }))
    {
      Position lower = mesh.vertices[mesh.cells[cell][0]], upper = lower;
      for (const Position &node : mesh.nodes(cell))
        for (unsigned int k = 0; k < 3; ++k)
          std::tie(lower[k], upper[k]) =
            std::pair(std::min(lower[k], node[k]), std::max(upper[k], node[k]));
      const Position margin = bulge_of_a_cell * length(upper - lower) * Position{1, 1, 1};
      entries.push_back({{Field::point_of(lower - margin), Field::point_of(upper + margin)}, cell});
    }
  gaps->field =
    std::make_shared<Field>(Field{mesh, std::move(moves), {entries.begin(), entries.end()}});
  return gaps;
}

Position ShapeGaps::at(const Position &point) const
{
  const CoarseMesh &mesh = field->mesh;
  std::vector<Field::Entry> near;
  field->cells.query(boost::geometry::index::intersects(Field::point_of(point)),
                     std::back_inserter(near));
  std::vector<std::pair<double, unsigned int>> by_distance;
  for (const auto &[box, cell] : near)
  {
    for (unsigned int corner = 0; corner < n_corners(mesh.shape, mesh.dim); ++corner)
      if (mesh.vertices[mesh.cells[cell][corner]] == point)
        return field->moves[mesh.cells[cell][corner]];
    by_distance.emplace_back(length(mesh.point(cell, {0.3, 0.3, 0.3}) - point), cell);
  }
  std::sort(by_distance.begin(), by_distance.end());
  for (const auto &[distance, cell] : by_distance)
    if (const std::optional<Position> found = mesh.locate(cell, point))
    {
      Position inside = to_cube(mesh.solid(cell), to_solid(mesh.solid(cell), *found));
      inside[0] = mesh.shape == Shape::triangle ? std::min(inside[0], 1 - inside[1]) : inside[0];
      if (length(mesh.point(cell, inside) - point) >
          off_the_rim * length(mesh.jacobian(cell, inside)[0]))
        continue;
      Position move{};
      for (unsigned int corner = 0; corner < n_corners(mesh.shape, mesh.dim); ++corner)
        move = move + corner_weight(mesh.shape, mesh.dim, corner, inside) *
                        field->moves[mesh.cells[cell][corner]];
      return move;
    }
  return {};
}

std::optional<Position> ShapeGaps::onto_wall(const Position &point) const
{
  const CoarseMesh &mesh = field->mesh;
  double least = gap_at_the_middle * widest;
  const Position margin = least * Position{1, 1, 1};
  std::vector<Field::Entry> near;
  field->cells.query(boost::geometry::index::intersects(Field::Entry::first_type(
                       Field::point_of(point - margin), Field::point_of(point + margin))),
                     std::back_inserter(near));
  std::optional<Position> nearest;
  for (const auto &[box, cell] : near)
    for (unsigned int face = 0; face < n_faces(mesh.shape, mesh.dim); ++face)
      if (mesh.has_face(cell, face) && mesh.boundary.count(mesh.face_key(cell, face)) > 0)
        if (const std::optional<Position> own =
              nearest_on_face(mesh, {cell, face, 0}, point, least);
            own && length(*own - point) < least)
        {
          least = length(*own - point);
          nearest = own;
        }
  return nearest;
}

std::string ShapeGaps::advice() const
{
  return "Mesh with `gmsh -order " + std::to_string(order < 3 ? order + 1 : order + 2) +
         " -optimize_ho`, or more finely where it bends, as with `-clcurv 24`";
}
} // namespace fixfem
