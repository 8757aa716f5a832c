#include <fixfem/mesh/fit.h>
#include <fixfem/mesh/rings.h>
#include <fixfem/mesh/sheets.h>
#include <fixfem/problem/scales.h>

#include <algorithm>

namespace fixfem
{
namespace
{
/// A face with a layer on its cell's side, and the distances from it to the opposite face.
struct LayerFace : CoarseMesh::BoundaryFace
{
  Layer layer;
  Range height;
  bool is_inner;
};

/// The distances of the cuts from a wall, before `room` and until the layer has decayed to 1e-5.
///
/// The cells get equal shares of the error of interpolating exp(-x / width), as in Bakhvalov's
/// meshes. Where the width itself grows away from the wall, they grow geometrically.
std::vector<double> cut_distances(const Layer &layer, const unsigned int degree, const double room)
{
  std::vector<double> result;
  for (double at = 0; at < 12 * layer.thickest && result.size() < 24;)
  {
    const double width = std::min(layer.thinnest + at, layer.thickest);
    at += 0.26 * degree * width * std::min(std::exp(at / ((degree + 1) * layer.thickest)), 10.);
    if (!(at < room))
      break;
    result.push_back(at);
  }
  return result;
}

Layer hull(const Layer &a, const Layer &b)
{
  return {std::min(a.thinnest, b.thinnest), std::max(a.thickest, b.thickest)};
}

/// The interior faces, from both sides, of the cells in which a or f may jump.
std::vector<CoarseMesh::BoundaryFace> inner_faces(const CoarseMesh &mesh, const Problem &problem)
{
  std::vector<CoarseMesh::BoundaryFace> faces;
  if (!problem.equation.traits().source_may_jump && !problem.equation.traits().diffusion_may_jump)
    return faces;
  for (unsigned int cell = 0; cell < mesh.cells.size(); ++cell)
    for (unsigned int face = 0; face < 2 * mesh.dim; ++face)
      if (mesh.boundary.count(mesh.face_key(cell, face)) == 0)
        faces.push_back({cell, face, 0});
  return faces;
}

/// The faces whose layer is still thin after the refinements that are due.
std::vector<LayerFace> layer_faces(const CoarseMesh &mesh, const Problem &problem)
{
  std::vector<CoarseMesh::BoundaryFace> faces = mesh.boundary_faces();
  const std::size_t n_walls = faces.size(), per_face = std::size_t(1) << (mesh.dim - 1);
  for (const CoarseMesh::BoundaryFace &face : inner_faces(mesh, problem))
    faces.push_back(face);
  std::vector<WallPoint> points;
  std::vector<double> heights;
  for (const CoarseMesh::BoundaryFace &face : faces)
    for (const unsigned int corner : face_corners(mesh.shape, mesh.dim, face.face))
    {
      const Position at = 0.6 * reference_corner(corner) + 0.4 * mesh.face_centre(face.face);
      points.push_back({face.id, mesh.point(face.cell, at), mesh.normal(face, at)});
      heights.push_back(
        std::abs(dot(mesh.jacobian(face.cell, at)[face.face / 2], points.back().normal)));
    }
  const auto first_inner = points.begin() + static_cast<std::ptrdiff_t>(n_walls * per_face);
  std::vector<std::optional<Layer>> layers = find_layers(problem, {points.begin(), first_inner});
  for (const std::optional<Layer> &layer : find_inner_layers(problem, {first_inner, points.end()}))
    layers.push_back(layer);

  std::vector<LayerFace> result;
  for (std::size_t f = 0; f < faces.size(); ++f)
  {
    LayerFace face{faces[f], {infinity, 0}, Range::empty(), f >= n_walls};
    for (std::size_t i = f * per_face; i < (f + 1) * per_face; ++i)
    {
      face.layer = hull(face.layer, layers[i].value_or(face.layer));
      face.height = face.height.hull(heights[i]);
    }
    // Cells thinner than this would be lost in the rounding of their coordinates.
    face.layer.thinnest = std::max(
      face.layer.thinnest, 1e-11 * (length(points[f * per_face].point) + face.height.upper));
    if (8 * face.layer.thinnest <
        std::ldexp(face.height.upper, -static_cast<int>(mesh.refinements)))
      result.push_back(face);
  }
  return result;
}

/// Carries out the refinements that are due, and shortens the cells along curved walls until the
/// mapping places the wall to a thousandth of the layer's width.
CoarseMesh prepare(const CoarseMesh &mesh, const std::vector<LayerFace> &faces,
                   const unsigned int degree)
{
  Sheets sheets(mesh);
  sheets.divide_all(1U << mesh.refinements);

  const unsigned int order = curved_mapping_degree(degree);
  for (const LayerFace &face : faces)
    for (unsigned int k = 0; k < mesh.dim && !mesh.chart.empty(); ++k)
      if (k != face.face / 2)
      {
        const double excess = mesh.chart.deviation(mesh.patches[face.cell], face.face, order) /
                              (1e-3 * face.layer.thinnest);
        sheets.divide(
          face.cell, k,
          static_cast<unsigned int>(
            std::min(std::ceil(std::pow(excess, 1. / (order + 1))), mesh.dim == 2 ? 256. : 12.)));
      }
  CoarseMesh result = sheets.subdivided();
  result.refinements = 0;
  return result;
}
} // namespace

CoarseMesh fit_to_layers(const CoarseMesh &given, const Problem &problem, const unsigned int degree)
{
  if (given.shape != Shape::hypercube || given.uses_manifolds)
    return given;
  std::vector<LayerFace> faces = layer_faces(given, problem);
  // A jump may also lie on a line that the refinements have yet to make.
  const bool may_jump = problem.equation.traits().source_may_jump && given.refinements > 0 &&
                        given.refinements * given.dim <= 12;
  if (faces.empty() && !may_jump)
    return given;
  const CoarseMesh mesh = prepare(given, faces, degree);
  const bool had_layers = !faces.empty();
  faces = layer_faces(mesh, problem);
  if (faces.empty() && !had_layers)
    return given;

  // The layers at each side of a sheet, as fractions of its thickness, and over all walls.
  Sheets sheets(mesh);
  std::map<std::pair<unsigned int, unsigned int>, Layer> sides;
  Layer overall = {infinity, 0};
  std::vector<double> heights;
  for (const LayerFace &face : faces)
  {
    const Layer relative = {face.layer.thinnest / face.height.upper,
                            face.layer.thickest / face.height.lower};
    Layer &side = sides.emplace(sheets.side(face.cell, face.face), relative).first->second;
    side = hull(side, relative);
    overall = hull(overall, face.layer);
    heights.push_back(face.height.lower);
  }

  std::size_t cells_cut = 0;
  for (const auto &[side, layer] : sides)
  {
    cells_cut += sheets.size(side.first);
    const bool both_sides = sides.count({side.first, 1 - side.second}) > 0;
    for (const double fraction : cut_distances(layer, degree, both_sides ? 0.35 : 0.49))
      sheets.cut(side.first, side.second, fraction);
  }

  const bool has_inner_layers =
    std::any_of(faces.begin(), faces.end(), std::mem_fn(&LayerFace::is_inner));
  if (mesh.chart.empty() && !has_inner_layers && cells_cut > 2 * faces.size() &&
      2 * cells_cut > mesh.boundary.size())
  {
    std::sort(heights.begin(), heights.end());
    const std::vector<double> distances =
      cut_distances(overall, degree, 0.3 * heights[heights.size() / 2]);
    if (const auto ringed = distances.empty() ? mesh : insert_rings(mesh, distances))
      return *ringed;
  }
  return sheets.subdivided();
}
} // namespace fixfem
