#include <fixfem/base/errors.h>
#include <fixfem/base/text.h>
#include <fixfem/mesh/conformity.h>
#include <fixfem/mesh/elements.h>

#include <algorithm>
#include <set>

namespace fixfem
{
namespace
{
using Kind = Elements::Kind;
using Corners = std::vector<unsigned int>;

/// Turns the elements of a file into a conforming, positively oriented mesh of one shape.
class Converter
{
public:
  Converter(const Elements &file, const MeshSettings &settings, const unsigned int dim,
            Notes &notes)
    : file(file), name(settings.file.string()), notes(notes)
  {
    mesh.dim = dim;
    mesh.shape = settings.cells;
  }

  CoarseMesh convert()
  {
    check_dimension();
    check_flatness();
    std::set<Corners> seen;
    for (const Elements::Element &element : file.elements)
      // Gmsh repeats a cell for each physical group that holds it.
      if (Elements::dimension(element.kind) == mesh.dim &&
          seen.insert(sorted(corners(element))).second)
        for (const Corners &piece : pieces(element))
          add_cell(piece);
    find_boundary();
    const Conformity conformity = check_conformity(mesh);
    if (!conformity.fault.empty())
      fail(conformity.fault);
    if (!conformity.doubt.empty())
      notes.warn("Mesh/File", conformity.doubt);
    tag_boundary();
    return std::move(mesh);
  }

private:
  [[noreturn]] void fail(const std::string &cause) const { throw InputError(name + ": " + cause); }

  static Corners sorted(Corners corners)
  {
    std::sort(corners.begin(), corners.end());
    return corners;
  }

  void check_dimension()
  {
    const unsigned int highest = file.highest_dimension();
    if (file.elements.empty())
      fail("the mesh is empty: the file has no cells.");
    if (highest != mesh.dim)
      fail("its cells have " + std::to_string(highest) + " dimensions, but Dimension is " +
           std::to_string(mesh.dim) + "." +
           (highest < mesh.dim ? " If Gmsh has any physical group, the domain itself needs one "
                                 "too, or its cells are not saved."
                               : ""));

    double n_cells = 0;
    for (const Elements::Element &element : file.elements)
      if (Elements::dimension(element.kind) == mesh.dim)
      {
        ++n_cells;
        splits = splits || (mesh.shape == Shape::hypercube &&
                            (element.kind == Kind::triangle || element.kind == Kind::tetrahedron));
      }
    check_cell_count(n_cells * (splits ? mesh.dim + 1 : 1), "Mesh/File");
  }

  void check_flatness() const
  {
    std::array<Range, 3> extents = {Range::empty(), Range::empty(), Range::empty()};
    for (const Elements::Element &element : file.elements)
      for (std::size_t i = 0;
           Elements::dimension(element.kind) == mesh.dim && i < element.nodes.size(); ++i)
        for (unsigned int k = 0; k < 3; ++k)
          extents[k] = extents[k].hull(position(element.nodes[i])[k]);
    double size = 0, bulge = 0;
    for (unsigned int k = 0; k < 3; ++k)
    {
      double &extent = k < mesh.dim ? size : bulge;
      extent =
        std::max(extent, extents[k].width() - (k < mesh.dim ? 0 : 1e-15 * extents[k].magnitude()));
    }
    if (bulge > 1e-9 * size)
      fail(std::string("the mesh does not lie ") +
           (mesh.dim == 1 ? "along the x axis." : "in a plane z = constant."));
  }

  const Position &position(const std::int64_t node) const
  {
    const auto found = file.nodes.find(node);
    if (found == file.nodes.end() || !std::isfinite(length(found->second)))
      fail("an element uses node " + std::to_string(node) + ", which has no valid position");
    return found->second;
  }

  /// The vertices of an element, in deal.II's order.
  Corners corners(const Elements::Element &element)
  {
    Corners result;
    for (const std::int64_t node : element.nodes)
    {
      const auto [entry, is_new] = numbers.emplace(node, mesh.vertices.size());
      if (is_new)
        std::copy_n(position(node).begin(), mesh.dim, mesh.vertices.emplace_back().begin());
      result.push_back(entry->second);
    }
    if (element.kind == Kind::quadrilateral || element.kind == Kind::hexahedron)
      for (std::size_t i = 2; i < result.size(); i += 4)
        std::swap(result[i], result[i + 1]);
    return result;
  }

  /// The vertex at the mean of some vertices.
  unsigned int centre(const Corners &among)
  {
    if (among.size() == 1)
      return among[0];
    const auto [entry, is_new] = centres.emplace(sorted(among), mesh.vertices.size());
    if (is_new)
    {
      Position sum{};
      for (const unsigned int vertex : among)
        sum = sum + (mesh.vertices[vertex] - mesh.vertices[among[0]]);
      mesh.vertices.push_back(mesh.vertices[among[0]] +
                              (1. / static_cast<double>(among.size())) * sum);
    }
    return entry->second;
  }

  /// The element itself, or its parts in the shape of the mesh: a hypercube at each corner.
  std::vector<Corners> pieces(const Elements::Element &element)
  {
    const Corners all = corners(element);
    if (mesh.shape == Shape::triangle && element.kind == Kind::quadrilateral)
    {
      const unsigned int middle = centre(all);
      return {{all[0], all[1], middle},
              {all[1], all[3], middle},
              {all[3], all[2], middle},
              {all[2], all[0], middle}};
    }
    if (!splits)
      return {all};

    const bool simplex = element.kind == Kind::triangle || element.kind == Kind::tetrahedron;
    std::vector<Corners> result(all.size());
    for (unsigned int i = 0; i < all.size(); ++i)
      for (unsigned int reach = 0; reach < 1U << Elements::dimension(element.kind); ++reach)
      {
        Corners among = {all[i]};
        for (unsigned int j = 1; j < all.size(); ++j)
          if (simplex ? ((reach >> (j - 1)) & 1U) != 0 : (j & ~reach) == 0)
            among.push_back(all[simplex ? (i + j) % all.size() : i ^ j]);
        result[i].push_back(centre(among));
      }
    return result;
  }

  void add_cell(const Corners &piece)
  {
    const auto cell = static_cast<unsigned int>(mesh.cells.size());
    CoarseMesh::Cell &added = mesh.cells.emplace_back();
    std::copy(piece.begin(), piece.end(), added.begin());
    if (determinant(mesh.jacobian(cell, {0.5, 0.5, 0.5})) < 0)
      for (std::size_t i = 0; i + 1 < piece.size(); i += 2)
        std::swap(added[i], added[i + 1]);
    if (!mesh.is_valid(cell))
      fail("the cell at " + to_text(mesh.vertices[added[0]], mesh.dim) +
           " is flat, folded or not convex.");
  }

  void find_boundary()
  {
    std::map<FaceKey, unsigned int> uses;
    for (unsigned int cell = 0; cell < mesh.cells.size(); ++cell)
      for (unsigned int face = 0; face < n_faces(mesh.shape, mesh.dim); ++face)
        if (const FaceKey key = mesh.face_key(cell, face); ++uses[key] > 2)
          fail("more than two cells share the face at " + to_text(mesh.vertices[key[0]], mesh.dim) +
               ".");
    for (const auto &[key, count] : uses)
      if (count == 1)
        mesh.boundary[key] = 0;
  }

  /// Gives each boundary face the id of its group. Faces in several groups get a further id.
  void tag_boundary()
  {
    std::map<FaceKey, std::set<BoundaryId>> groups;
    std::set<BoundaryId> ids;
    const std::size_t n_vertices = mesh.vertices.size();
    for (const Elements::Element &element : file.elements)
      if (Elements::dimension(element.kind) + 1 == mesh.dim && element.tag != 0)
        for (const Corners &piece : pieces(element))
        {
          if (const FaceKey key = make_face_key(piece); mesh.boundary.count(key) == 0)
            notes.note("Mesh/File", "tag " + std::to_string(element.tag) +
                                      " is ignored on faces that are not on the boundary");
          else if (element.tag < 0 || element.tag > 1000000000)
            fail("the tag " + std::to_string(element.tag) + " cannot be a boundary id.");
          else
          {
            groups[key].insert(element.tag);
            ids.insert(element.tag);
          }
        }
    mesh.vertices.resize(n_vertices);

    std::map<std::set<BoundaryId>, BoundaryId> shared;
    for (const auto &[key, tags] : groups)
      mesh.boundary[key] =
        tags.size() == 1 ? *tags.begin()
                         : shared.emplace(tags, *ids.rbegin() + 1 + shared.size()).first->second;
    for (const auto &[tags, id] : shared)
      mesh.shared_walls[id] = {tags.begin(), tags.end()};
    if (groups.size() < mesh.boundary.size())
      ids.insert(0);
    for (const auto &[label, tag] : file.names[mesh.dim - 1])
      if (const auto id = static_cast<BoundaryId>(tag); id == tag && ids.count(id) > 0)
        mesh.names[label] = id;
  }

  const Elements &file;
  std::string name;
  Notes &notes;
  CoarseMesh mesh;
  bool splits = false;
  std::unordered_map<std::int64_t, unsigned int> numbers;
  std::map<Corners, unsigned int> centres;
};

} // namespace

void Elements::add(Kind kind, std::vector<std::int64_t> labels, const std::int64_t tag)
{
  has_curved_elements = has_curved_elements || labels.size() > n_corners(kind);
  labels.resize(n_corners(kind));
  // Some tools write a triangle as a quadrilateral that repeats a node.
  for (std::ptrdiff_t i = 0; kind == Kind::quadrilateral && i < 4; ++i)
    if (labels[i] == labels[(i + 1) % 4])
    {
      labels.erase(labels.begin() + i);
      kind = Kind::triangle;
    }
  elements.push_back({kind, std::move(labels), tag});
}

unsigned int Elements::highest_dimension() const
{
  unsigned int highest = 0;
  for (const Element &element : elements)
    highest = std::max(highest, dimension(element.kind));
  return highest;
}

CoarseMesh to_coarse_mesh(const Elements &elements, const MeshSettings &settings,
                          const unsigned int dim, Notes &notes)
{
  return Converter(elements, settings, dim, notes).convert();
}

CoarseMesh to_triangles(const CoarseMesh &mesh)
{
  CoarseMesh result = mesh;
  result.shape = Shape::triangle;
  result.cells.clear();
  for (unsigned int cell = 0; cell < mesh.cells.size(); ++cell)
  {
    const CoarseMesh::Cell &v = mesh.cells[cell];
    const auto middle = static_cast<unsigned int>(result.vertices.size());
    result.vertices.push_back(mesh.point(cell, {0.5, 0.5, 0}));
    result.cells.insert(
      result.cells.end(),
      {{v[0], v[1], middle}, {v[1], v[3], middle}, {v[3], v[2], middle}, {v[2], v[0], middle}});
  }
  return result;
}
} // namespace fixfem
