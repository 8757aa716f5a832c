#include <fixfem/base/errors.h>
#include <fixfem/base/limits.h>
#include <fixfem/base/polynomials.h>
#include <fixfem/base/rounding.h>
#include <fixfem/base/text.h>
#include <fixfem/mesh/coarse_mesh.h>
#include <fixfem/mesh/files/shape_gaps.h>
#include <fixfem/mesh/seams.h>

#include <algorithm>
#include <climits>
#include <numeric>
#include <utility>

namespace fixfem
{
namespace
{
/// A central difference of a chart with this step is right to six digits.
constexpr double chart_step = 1e-3;
/// Newton's method for a point gives up after so many steps, or so many cells away.
constexpr int most_locating_steps = 30;
constexpr double far_outside = 10;
/// The least sine of an angle at a corner. On a curved wall a corner may be straight, as in a ball
/// made of one ring, and the curved elements of mesh generators often overshoot that a little.
constexpr double least_straight_sine = 1e-12, least_element_sine = -0.02, least_chart_sine = -1e-4;
/// The samples on which the data are analysed: at least, at most, and at most on one wall. More
/// would show in the time of a small run; what they miss, the checks find.
constexpr std::size_t least_samples = 48, most_samples = 200, most_wall_samples = 100;
/// The steps of an additive sequence that fills a cube evenly: powers of the root of x^4 = x + 1.
constexpr Position even_steps = {0.8191725134, 0.6710436067, 0.5497004779};
/// A seam is sampled this far from its centre, which a symmetry might favour.
constexpr double off_centre = 0.3;
/// The ninth powers of such lengths, which integrals of squares in 3D reach, are still doubles.
constexpr double shortest_length = 1e-30, longest_length = 1e30;

void include(Box &box, const Variable first, const Position &point, const bool is_first)
{
  for (std::size_t k = 0; k < 3; ++k)
  {
    Range &range = box[static_cast<std::size_t>(first) + k];
    range = is_first ? Range{point[k], point[k]} : range.hull(point[k]);
  }
}

/// Keeps at most `limit` entries, evenly spread.
template <typename Item>
void thin_out(std::vector<Item> &points, const std::size_t limit)
{
  if (points.size() <= limit)
    return;
  for (std::size_t i = 0; i < limit; ++i)
    points[i] = points[i * points.size() / limit];
  points.erase(points.begin() + static_cast<std::ptrdiff_t>(limit), points.end());
}
} // namespace

const std::vector<unsigned int> &face_corners(const Shape shape, const unsigned int dim,
                                              const unsigned int face)
{
  static const std::vector<std::vector<std::vector<unsigned int>>> corners = {
    {{0, 1}, {1, 2}, {2, 0}},
    {{0}, {1}},
    {{0, 2}, {1, 3}, {0, 1}, {2, 3}},
    {{0, 2, 4, 6}, {1, 3, 5, 7}, {0, 1, 4, 5}, {2, 3, 6, 7}, {0, 1, 2, 3}, {4, 5, 6, 7}}};
  return corners[shape == Shape::triangle ? 0 : dim][face];
}

double corner_weight(const Shape shape, const unsigned int dim, const unsigned int corner,
                     const Position &r, const unsigned int derivative)
{
  if (shape == Shape::triangle)
  {
    if (derivative < 3)
      return corner == 0 ? -1 : corner == derivative + 1 ? 1 : 0;
    return corner == 0 ? 1 - r[0] - r[1] : r[corner - 1];
  }
  double weight = 1;
  for (unsigned int k = 0; k < dim; ++k)
  {
    const bool upper = ((corner >> k) & 1U) != 0;
    weight *= k == derivative ? (upper ? 1 : -1) : (upper ? r[k] : 1 - r[k]);
  }
  return weight;
}

Position reference_normal(const Shape shape, const unsigned int face)
{
  if (shape == Shape::triangle)
    return Frame{{{0, -1, 0}, {M_SQRT1_2, M_SQRT1_2, 0}, {-1, 0, 0}}}[face];
  return (face % 2 == 0 ? -1. : 1.) * identity_frame[face / 2];
}

FaceKey without_repeats(FaceKey vertices)
{
  std::sort(vertices.begin(), vertices.end());
  const unsigned int last = vertices.back();
  std::fill(std::unique(vertices.begin(), vertices.end()), vertices.end(), last);
  return vertices;
}

FaceKey make_face_key(std::vector<unsigned int> vertices)
{
  vertices.resize(4, vertices.size() == 3 ? vertices.back() : UINT_MAX);
  return without_repeats({vertices[0], vertices[1], vertices[2], vertices[3]});
}

bool CoarseMesh::has_whole_cells() const
{
  return dim == 3 &&
         std::any_of(cells.begin(), cells.end(),
                     [](const Cell &cell) { return solid_of(cell) != Solid::hexahedron; });
}

std::vector<Position> CoarseMesh::nodes(const unsigned int cell) const
{
  if (!chart.empty())
    return chart.points(patches[cell], chart.knots());
  std::vector<Position> corners(n_corners(shape, dim));
  for (std::size_t i = 0; i < corners.size(); ++i)
    corners[i] = vertices[cells[cell][i]];
  return corners;
}

double inscribed_width(const CoarseMesh &mesh, const unsigned int cell)
{
  const auto at = [&](const unsigned int corner)
  { return mesh.vertices[mesh.cells[cell][corner]]; };
  if (mesh.solid(cell) == Solid::tetrahedron)
  {
    const Position a = at(1) - at(0), b = at(2) - at(0), c = at(4) - at(0);
    return 2 * std::abs(determinant({a, b, c})) /
           (length(cross(a, b)) + length(cross(b, c)) + length(cross(c, a)) +
            length(cross(b - a, c - a)));
  }
  const Position a = 0.5 * (at(1) - at(0) + at(5) - at(4)),
                 b = 0.5 * (at(2) - at(0) + at(6) - at(4));
  return 2 * length(cross(a, b)) / (length(a) + length(b) + length(b - a));
}

FaceKey CoarseMesh::face_key(const unsigned int cell, const unsigned int face) const
{
  const std::vector<unsigned int> &corners = face_corners(shape, dim, face);
  FaceKey key = {UINT_MAX, UINT_MAX, UINT_MAX, UINT_MAX};
  for (std::size_t i = 0; i < corners.size(); ++i)
    key[i] = cells[cell][corners[i]];
  return without_repeats(key);
}

std::vector<CoarseMesh::BoundaryFace> CoarseMesh::boundary_faces() const
{
  std::vector<BoundaryFace> faces;
  for (unsigned int cell = 0; cell < cells.size(); ++cell)
    for (unsigned int face = 0; face < n_faces(shape, dim); ++face)
      if (const auto found = boundary.find(face_key(cell, face)); found != boundary.end())
        faces.push_back({cell, face, found->second});
  return faces;
}

Position CoarseMesh::point(const unsigned int cell, const Position &reference) const
{
  if (!chart.empty())
    return chart.point(patches[cell], reference);
  // Offsets from one corner keep a coordinate that all corners share exact.
  const Position &origin = vertices[cells[cell][0]];
  Position offset{};
  for (unsigned int corner = 1; corner < n_corners(shape, dim); ++corner)
    offset = offset + corner_weight(shape, dim, corner, reference) *
                        (vertices[cells[cell][corner]] - origin);
  return origin + offset;
}

Frame CoarseMesh::jacobian(const unsigned int cell, const Position &place) const
{
  const Position reference = off_collapse(solid(cell), place, chart_step),
                 factors = narrowing(solid(cell), reference);
  Frame frame = identity_frame;
  for (unsigned int k = 0; k < dim; ++k)
  {
    frame[k] = {};
    if (chart.empty())
      for (unsigned int corner = 1; corner < n_corners(shape, dim); ++corner)
        frame[k] = frame[k] + corner_weight(shape, dim, corner, reference, k) *
                                (vertices[cells[cell][corner]] - vertices[cells[cell][0]]);
    else
      frame[k] = (0.5 / chart_step) * (point(cell, reference + chart_step * identity_frame[k]) -
                                       point(cell, reference - chart_step * identity_frame[k]));
    frame[k] = (1 / factors[k]) * frame[k];
  }
  return frame;
}

std::optional<Position> CoarseMesh::locate(const unsigned int cell, const Position &image) const
{
  Position reference = {0.5, dim > 1 ? 0.5 : 0, dim > 2 ? 0.5 : 0};
  for (int iteration = 0; iteration < most_locating_steps && length(reference) < far_outside;
       ++iteration)
  {
    const Position miss = image - point(cell, reference),
                   move = solve(jacobian(cell, reference), miss);
    reference = moved_in_solid(solid(cell), reference, move, chart_step);
    if (length(move) < rounding::of_point ||
        length(miss) <= rounding::of_coordinate * length(image))
      return reference;
  }
  return std::nullopt;
}

Position CoarseMesh::face_centre(const unsigned int face) const
{
  const std::vector<unsigned int> &corners = face_corners(shape, dim, face);
  return 0.5 * (reference_corner(corners.front()) + reference_corner(corners.back()));
}

Position CoarseMesh::normal(const BoundaryFace &face, const Position &reference) const
{
  const Frame j = jacobian(face.cell, reference);
  const Position r = reference_normal(shape, face.face);
  const Position n = r[0] * cross(j[1], j[2]) + r[1] * cross(j[2], j[0]) + r[2] * cross(j[0], j[1]);
  return (1 / length(n)) * n;
}

bool CoarseMesh::is_valid(const unsigned int cell) const
{
  for (unsigned int corner = 0; corner < n_corners(shape, dim); ++corner)
  {
    const Frame j = jacobian(cell, reference_corner(corner));
    if (!(determinant(j) > (chart.empty()       ? least_straight_sine
                            : element_order > 0 ? least_element_sine
                                                : least_chart_sine) *
                             length(j[0]) * length(j[1]) * length(j[2])))
      return false;
  }
  return true;
}

bool CoarseMesh::is_unfolded(const unsigned int cell, const double share) const
{
  if (solid(cell) == Solid::hexahedron)
    return is_valid(cell) && determinant(jacobian(cell, {0.5, 0.5, 0.5})) > 0;
  // Quadrature points come very near to the edges and corners at which a cell collapses.
  const unsigned int n = std::max(element_order, 2U);
  std::vector<double> volumes;
  for (unsigned int i = 0; i < power(n + 1, dim); ++i)
  {
    const std::array steps = {i % (n + 1), i / (n + 1) % (n + 1), i / (n + 1) / (n + 1)};
    if (std::accumulate(steps.begin(), steps.begin() + n_joined(solid(cell)), 0U) <= n)
      volumes.push_back(determinant(
        jacobian(cell, to_cube(solid(cell),
                               (1. / n) * Position{1. * steps[0], 1. * steps[1], 1. * steps[2]}))));
  }
  return Range::of(volumes).lower * static_cast<double>(volumes.size()) >
         share * std::accumulate(volumes.begin(), volumes.end(), 0.);
}

bool CoarseMesh::is_cartesian() const
{
  if (shape != Shape::hypercube || !chart.empty() || uses_manifolds)
    return false;
  for (const Cell &cell : cells)
    for (unsigned int k = 0; k < dim; ++k)
    {
      const double lower = vertices[cell[0]][k],
                   upper = vertices[cell[n_corners(shape, dim) - 1]][k];
      for (unsigned int corner = 0; corner < n_corners(shape, dim); ++corner)
        if (upper <= lower || std::abs(vertices[cell[corner]][k] -
                                       (reference_corner(corner)[k] > 0 ? upper : lower)) >
                                rounding::of_coordinate * (std::abs(lower) + std::abs(upper)))
          return false;
    }
  return true;
}

std::set<BoundaryId> CoarseMesh::split_walls(const std::vector<FaceKey> &faces)
{
  BoundaryId unused = 0;
  for (const auto &[face, id] : boundary)
    unused = std::max(unused, id + 1);
  for (const auto &[id, groups] : shared_walls)
    unused = std::max({unused, id + 1, *std::max_element(groups.begin(), groups.end()) + 1});
  std::map<BoundaryId, BoundaryId> parts;
  std::set<BoundaryId> added;
  for (const FaceKey &face : faces)
  {
    BoundaryId &id = boundary.at(face);
    const BoundaryId part = parts.emplace(id, unused + parts.size()).first->second;
    shared_walls[part] = shared_walls.count(id) > 0 ? shared_walls[id] : std::vector{id};
    added.insert(id = part);
  }
  return added;
}

void CoarseMesh::turn(const unsigned int cell, const Cell &turned)
{
  const Cell before = std::exchange(cells[cell], turned);
  if (chart.empty() || before == turned)
    return;
  const auto old_corner = [&](const unsigned int corner)
  {
    return static_cast<unsigned int>(std::find(before.begin(), before.end(), turned[corner]) -
                                     before.begin());
  };
  const std::vector<Position> nodes = chart.points(patches[cell], chart.knots());
  const std::size_t n = chart.knots().size();
  std::vector<Position> root(nodes.size());
  for (std::size_t node = 0; node < nodes.size(); ++node)
  {
    std::size_t place = 0;
    for (unsigned int k = 0; k < dim; ++k)
    {
      const unsigned int bit = old_corner(0) ^ old_corner(1U << k);
      const std::size_t i = node / power(n, k) % n;
      place += power(n, bit / 2) * ((old_corner(0) & bit) != 0 ? n - 1 - i : i);
    }
    root[node] = nodes[place];
  }
  patches[cell] = chart.add_root(root);
}

Domain CoarseMesh::domain() const
{
  Domain result;
  result.dim = dim;
  result.names = names;
  result.shared_walls = shared_walls;
  result.materials = materials;
  result.periodic = periodic;
  result.is_curved = uses_manifolds || !chart.empty();
  if (gaps)
    result.onto_wall = [own = gaps](const Position &x) { return own->onto_wall(x); };

  // Few cells get several samples each, at places that no symmetry favours.
  const std::size_t per_cell = std::max<std::size_t>(1, least_samples / cells.size());
  const double inside = shape == Shape::triangle ? 0.5 : 1;
  std::vector<std::vector<Site>> by_region(materials.groups.size());
  for (unsigned int cell = 0; cell < cells.size(); ++cell)
    for (std::size_t i = 1; i <= per_cell; ++i)
    {
      const auto spread = [&](const double step)
      { return inside * std::fmod(0.5 + step * static_cast<double>(i), 1.); };
      by_region[region(cell)].emplace_back(
        point(cell, {spread(even_steps[0]), spread(even_steps[1]), spread(even_steps[2])}),
        region(cell));
    }
  for (std::vector<Site> &sites : by_region)
  {
    thin_out(sites,
             std::max<std::size_t>(4, most_samples * sites.size() / (per_cell * cells.size())));
    result.points.insert(result.points.end(), sites.begin(), sites.end());
  }
  result.box[Variable::region] = {0, static_cast<double>(by_region.size() - 1)};
  for (const Seam &seam :
       regions.empty() && periodic.empty() ? std::vector<Seam>() : find_seams(*this))
    if (seam.is_periodic || region(seam.here.cell) != region(seam.other_cell))
      result.seams.push_back(seam.at(
        *this, (1 - off_centre) * face_centre(seam.here.face) +
                 off_centre * reference_corner(face_corners(shape, dim, seam.here.face)[0])));
  thin_out(result.seams, most_samples);

  const std::vector<BoundaryFace> faces = boundary_faces();
  for (const BoundaryFace &face : faces)
  {
    Domain::Wall &wall = result.walls[face.id];
    std::vector<Position> references = {face_centre(face.face)};
    for (const unsigned int corner : face_corners(shape, dim, face.face))
      references.push_back(reference_corner(corner));
    for (const Position &reference : references)
    {
      const Position x = point(face.cell, reference), n = normal(face, reference);
      include(result.box, Variable::x, x, &face == faces.data() && wall.points.empty());
      include(wall.box, Variable::x, x, wall.points.empty());
      include(wall.box, Variable::nx, n, wall.points.empty());
      Range &regions_at_wall = wall.box[Variable::region];
      regions_at_wall =
        (wall.points.empty() ? Range::empty() : regions_at_wall).hull(region(face.cell));
      wall.points.emplace_back(x, region(face.cell));
      wall.normals.push_back(n);
    }
  }
  for (auto &[id, wall] : result.walls)
  {
    thin_out(wall.points, most_wall_samples);
    thin_out(wall.normals, most_wall_samples);
  }
  return result;
}

void check_cell_count(const double n_cells, const std::string &key)
{
  if (!(n_cells <= limits::initial_cells))
    throw InputError(key, "the first mesh would have " + to_text(n_cells, 3) +
                            " cells; the limit is " + to_text(limits::initial_cells) + ".");
}

void check_scale(const CoarseMesh &mesh, const std::string &key)
{
  for (unsigned int cell = 0; cell < mesh.cells.size(); ++cell)
    for (unsigned int k = 0; k < mesh.dim; ++k)
    {
      const Position
        &corner = mesh.vertices[mesh.cells[cell][0]],
        &end = mesh.vertices[mesh.cells[cell][mesh.shape == Shape::triangle ? k + 1 : 1U << k]];
      const double edge = length(end - corner);
      const auto refuse = [&](const std::string &advice)
      {
        throw InputError(key, "the cell at " + to_text(corner, mesh.dim) +
                                " has an edge of length " + to_text(edge, 3) + ", " + advice);
      };
      if (!(edge >= shortest_length && edge <= longest_length))
        refuse("but lengths must lie between 1e-30 and 1e30. Choose another unit.");
      // The coordinates that change along the edge decide how well it is known.
      for (unsigned int axis = 0; axis < mesh.dim; ++axis)
        if (std::abs(end[axis] - corner[axis]) > 0.5 * edge &&
            edge < rounding::of_value * std::abs(corner[axis]))
          refuse("which is lost in the rounding of its coordinates. Move the mesh to the origin.");
    }
}
} // namespace fixfem
