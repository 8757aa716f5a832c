#include <fixfem/mesh/rings.h>

#include <algorithm>

namespace fixfem
{
namespace
{
struct WallVertex
{
  /// The normal equations of n . offset = -1 for the normals n of the faces around the vertex.
  Frame matrix{};
  Position right_side{};
  /// The least height of a cell at the vertex.
  double room = infinity;
  /// The number of the vertex's first copy.
  unsigned int first_copy = 0;

  /// The move that takes the vertex a unit distance away from all its faces, as nearly as can be.
  Position offset() const
  {
    Frame damped = matrix;
    const double trace = matrix[0][0] + matrix[1][1] + matrix[2][2];
    for (unsigned int k = 0; k < 3; ++k)
      damped[k][k] += 1e-7 * trace;
    return solve(damped, right_side);
  }
};

std::map<unsigned int, WallVertex> wall_vertices(const CoarseMesh &mesh)
{
  std::map<unsigned int, WallVertex> walls;
  for (const CoarseMesh::BoundaryFace &face : mesh.boundary_faces())
    for (const unsigned int corner : face_corners(mesh.shape, mesh.dim, face.face))
    {
      WallVertex &vertex = walls[mesh.cells[face.cell][corner]];
      const Position n = mesh.normal(face, reference_corner(corner));
      for (unsigned int k = 0; k < 3; ++k)
        vertex.matrix[k] = vertex.matrix[k] + n[k] * n;
      vertex.right_side = vertex.right_side - n;
    }

  for (unsigned int cell = 0; cell < mesh.cells.size(); ++cell)
    for (unsigned int corner = 0; corner < 1U << mesh.dim; ++corner)
      if (const auto found = walls.find(mesh.cells[cell][corner]); found != walls.end())
      {
        const Frame j = mesh.jacobian(cell, reference_corner(corner));
        for (unsigned int k = 0; k < mesh.dim; ++k)
          found->second.room = std::min(
            found->second.room, determinant(j) / length(cross(j[(k + 1) % 3], j[(k + 2) % 3])));
      }
  return walls;
}

/// The rings take at most `share` of the room at each vertex.
CoarseMesh with_rings(const CoarseMesh &mesh, std::map<unsigned int, WallVertex> walls,
                      const std::vector<double> &distances, const double share)
{
  CoarseMesh result = mesh;
  for (auto &[number, vertex] : walls)
  {
    const Position offset = vertex.offset();
    const double squeeze = std::min(1., share * vertex.room / (length(offset) * distances.back()));
    vertex.first_copy = result.vertices.size();
    for (const double distance : distances)
      result.vertices.push_back(mesh.vertices[number] + squeeze * distance * offset);
  }
  const auto copy = [&](const unsigned int number, const unsigned int ring)
  { return ring == 0 ? number : walls.at(number).first_copy + ring - 1; };

  for (CoarseMesh::Cell &cell : result.cells)
    for (unsigned int corner = 0; corner < 1U << mesh.dim; ++corner)
      if (walls.count(cell[corner]) > 0)
        cell[corner] = copy(cell[corner], distances.size());

  for (const CoarseMesh::BoundaryFace &face : mesh.boundary_faces())
    for (unsigned int ring = 0; ring < distances.size(); ++ring)
    {
      CoarseMesh::Cell &cell = result.cells.emplace_back();
      for (const unsigned int corner : face_corners(mesh.shape, mesh.dim, face.face))
      {
        cell[corner] = copy(mesh.cells[face.cell][corner], ring);
        cell[corner ^ (1U << (face.face / 2))] = copy(mesh.cells[face.cell][corner], ring + 1);
      }
    }
  return result;
}
} // namespace

std::optional<CoarseMesh> insert_rings(const CoarseMesh &mesh, const std::vector<double> &distances)
{
  check_cell_count(static_cast<double>(mesh.cells.size() + mesh.boundary.size() * distances.size()),
                   "Mesh/Fit layers");
  const std::map<unsigned int, WallVertex> walls = wall_vertices(mesh);
  for (const double share : {0.3, 0.1, 0.03})
  {
    CoarseMesh result = with_rings(mesh, walls, distances, share);
    unsigned int cell = 0;
    while (cell < result.cells.size() && result.is_valid(cell))
      ++cell;
    if (cell == result.cells.size())
      return result;
  }
  return std::nullopt;
}
} // namespace fixfem
