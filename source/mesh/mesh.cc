#include <fixfem/base/communicator.h>
#include <fixfem/base/errors.h>
#include <fixfem/base/polynomials.h>
#include <fixfem/base/text.h>
#include <fixfem/mesh/fitting/fit.h>
#include <fixfem/mesh/generator.h>
#include <fixfem/mesh/mesh.h>
#include <fixfem/mesh/node_placer.h>

#include <deal.II/distributed/tria.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_tools.h>
#include <deal.II/fe/mapping_fe.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/grid/manifold.h>

namespace fixfem
{
namespace
{
/// The mapping whose nodes lie on the chart, for those parts of deal.II that ask for a Mapping.
template <int dim>
class ChartMapping : public dealii::MappingQ<dim>
{
public:
  ChartMapping(const CoarseMesh &coarse, const unsigned int degree)
    : dealii::MappingQ<dim>(degree), coarse(coarse),
      order(dealii::FETools::hierarchic_to_lexicographic_numbering<dim>(degree))
  {
  }

  std::unique_ptr<dealii::Mapping<dim>> clone() const override
  {
    return std::make_unique<ChartMapping>(coarse, this->get_degree());
  }

protected:
#if DEAL_II_VERSION_GTE(9, 8, 0)
  void compute_mapping_support_points(const typename Mesh<dim>::Cell &cell,
                                      MappingNodes<dim> &points) const override
  {
    points = nodes_on_chart(cell);
  }
#else
  MappingNodes<dim>
  compute_mapping_support_points(const typename Mesh<dim>::Cell &cell) const override
  {
    return nodes_on_chart(cell);
  }
#endif

private:
  MappingNodes<dim> nodes_on_chart(const typename Mesh<dim>::Cell &cell) const
  {
    const std::vector<Position> nodes =
      coarse.chart.points(patch_of<dim>(cell, &coarse), lobatto_rule(this->get_degree()).points);
    MappingNodes<dim> points;
    points.reserve(order.size());
    for (const unsigned int i : order)
      points.push_back(to_point<dim>(nodes[i]));
    return points;
  }

  const CoarseMesh &coarse;
  std::vector<unsigned int> order;
};

template <typename Cell>
FaceKey key_of(const Cell &cell, const unsigned int face)
{
  std::vector<unsigned int> vertices(cell->face(face)->n_vertices());
  for (unsigned int i = 0; i < vertices.size(); ++i)
    vertices[i] = cell->face(face)->vertex_index(i);
  return make_face_key(vertices);
}

template <int dim>
void fill(CoarseMesh &coarse, dealii::Triangulation<dim> &triangulation)
{
  std::vector<dealii::Point<dim>> vertices;
  for (const Position &vertex : coarse.vertices)
    vertices.push_back(to_point<dim>(vertex));
  std::vector<dealii::CellData<dim>> cells(coarse.cells.size(),
                                           dealii::CellData<dim>(n_corners(coarse.shape, dim)));
  for (std::size_t i = 0; i < cells.size(); ++i)
    std::copy_n(coarse.cells[i].begin(), cells[i].vertices.size(), cells[i].vertices.begin());
  // A generator's chart comes with an orientation that deal.II accepts.
  try
  {
    if (coarse.shape == Shape::hypercube && (coarse.chart.empty() || coarse.element_order > 0) &&
        !coarse.is_cartesian())
    {
      dealii::GridTools::consistently_order_cells(cells);
      for (std::size_t i = 0; i < cells.size(); ++i)
      {
        CoarseMesh::Cell turned = coarse.cells[i];
        std::copy(cells[i].vertices.begin(), cells[i].vertices.end(), turned.begin());
        coarse.turn(i, turned);
      }
    }
    triangulation.create_triangulation(vertices, cells, {});
  }
  catch (const dealii::ExceptionBase &refusal)
  {
    std::ostringstream cause;
    refusal.print_info(cause);
    throw InputError("Mesh/File", "deal.II cannot use this mesh: " +
                                    trim(replace_all(cause.str(), "\n   ", "")));
  }

  for (const auto &cell : triangulation.active_cell_iterators())
    for (const unsigned int face : cell->face_indices())
      if (cell->at_boundary(face))
        cell->face(face)->set_boundary_id(coarse.boundary.at(key_of(cell, face)));
}

/// GridTools::collect_periodic_faces() would do this with an absolute tolerance, which the cells of
/// a layer can be below.
template <int dim>
dealii::GridTools::PeriodicFacePair<typename Mesh<dim>::Cell>
as_face_pair(const dealii::Triangulation<dim> &triangulation, const PeriodicFaces &faces)
{
  dealii::GridTools::PeriodicFacePair<typename Mesh<dim>::Cell> pair;
  using Cell = typename Mesh<dim>::Cell;
  pair.cell[0] = Cell(&triangulation, 0, static_cast<int>(faces.first.cell));
  pair.cell[1] = Cell(&triangulation, 0, static_cast<int>(faces.second.cell));
  pair.face_idx[0] = faces.first.face;
  pair.face_idx[1] = faces.second.face;
  const auto first = pair.cell[0]->face(faces.first.face),
             second = pair.cell[1]->face(faces.second.face);
#if DEAL_II_VERSION_GTE(9, 6, 0)
  // The comparison ignores one coordinate, which must not be one along the face.
  Position normal{1, 0, 0};
  if constexpr (dim > 1)
    normal = cross(to_position(first->vertex(1)) - to_position(first->vertex(0)),
                   dim == 2 ? Position{0, 0, 1}
                            : to_position(first->vertex(2)) - to_position(first->vertex(0)));
  const auto across =
    std::max_element(normal.begin(), normal.begin() + dim,
                     [](const double a, const double b) { return std::abs(a) < std::abs(b); });
  pair.orientation = dealii::GridTools::orthogonal_equality(first, second, across - normal.begin(),
                                                            to_point<dim>(faces.shift))
                       .value();
#else
  // The vertices of the second face that the first two of the first face are glued to.
  std::array<unsigned int, 2> images{};
  for (unsigned int i = 0; i < 2; ++i)
    for (unsigned int j = 0; j < faces.corners.size(); ++j)
      for (unsigned int k = 0; k < faces.corners.size(); ++k)
        if (pair.cell[0]->vertex_index(face_corners(Shape::hypercube, dim, faces.first.face)[j]) ==
              first->vertex_index(i) &&
            pair.cell[1]->vertex_index(faces.corners[j]) == second->vertex_index(k))
          images[i] = k;
  static const std::map<std::array<unsigned int, 2>, unsigned int> in_3d = {
    {{0, 1}, 1}, {{1, 3}, 5}, {{3, 2}, 3}, {{2, 0}, 7},
    {{0, 2}, 0}, {{2, 3}, 4}, {{3, 1}, 2}, {{1, 0}, 6}};
  pair.orientation = dim == 3 ? in_3d.at(images) : 1 + 2 * images[0];
#endif
  return pair;
}

/// Lets the boundary of a mesh of triangles follow the manifolds of the generated one.
template <int dim>
void copy_manifolds(const dealii::Triangulation<dim> &from, dealii::Triangulation<dim> &to)
{
  std::map<FaceKey, dealii::types::manifold_id> ids;
  for (const auto &cell : from.active_cell_iterators())
    for (const unsigned int face : cell->face_indices())
      if (const auto id = cell->face(face)->manifold_id();
          cell->at_boundary(face) && id != dealii::numbers::flat_manifold_id)
      {
        ids[key_of(cell, face)] = id;
        to.set_manifold(id, from.get_manifold(id));
      }
  for (const auto &cell : to.active_cell_iterators())
    for (const unsigned int face : cell->face_indices())
      if (const auto found = ids.find(key_of(cell, face)); found != ids.end())
        cell->face(face)->set_manifold_id(found->second);
}
} // namespace

template <int dim>
Mesh<dim>::Mesh(CoarseMesh given, const MeshSettings &settings, const MeshOptions &options)
  : coarse(std::move(given)), cartesian(coarse.is_cartesian()), least_degree(options.degree)
{
  using Serial = dealii::Triangulation<dim>;
  if constexpr (dim > 1)
    if (options.distributed)
    {
      ranks::require_mpi();
      tria =
        std::make_unique<dealii::parallel::distributed::Triangulation<dim>>(ranks::communicator());
    }
  if (!tria)
    tria = std::make_unique<Serial>(options.anisotropic ? Serial::allow_anisotropic_smoothing
                                    : options.balance_at_vertices
                                      ? Serial::limit_level_difference_at_vertices
                                      : Serial::none);

  if (coarse.uses_manifolds && coarse.shape == Shape::hypercube)
    generate(settings, *tria);
  else
    fill(coarse, *tria);
  if (coarse.uses_manifolds && coarse.shape == Shape::triangle)
  {
    Serial generated;
    generate(settings, generated);
    copy_manifolds(generated, *tria);
    mapping_degree = settings.curved_cells ? 2 : 1;
  }

  if (!coarse.chart.empty())
    mapping_degree =
      coarse.element_order > 0 ? coarse.element_order : curved_mapping_degree(options.degree);
  glue_periodic_walls();
}

template <int dim>
void Mesh<dim>::glue_periodic_walls()
{
  std::vector<dealii::GridTools::PeriodicFacePair<Cell>> pairs;
  for (const PeriodicFaces &faces : match_periodic_faces(coarse))
  {
    const std::vector<unsigned int> &own = face_corners(coarse.shape, dim, faces.first.face);
    PeriodicFaces back{faces.second, faces.first, -1. * faces.shift, {}};
    for (const unsigned int corner : face_corners(coarse.shape, dim, faces.second.face))
      back.corners.push_back(
        own[std::find(faces.corners.begin(), faces.corners.end(), corner) - faces.corners.begin()]);
    periodic_faces[{faces.first.cell, faces.first.face}] = faces;
    periodic_faces[{back.first.cell, back.first.face}] = back;
    if constexpr (dim > 1)
      pairs.push_back(as_face_pair(*tria, faces));
  }
  // deal.II then keeps the levels of the two sides within one, and p4est gives them ghosts.
  if (!pairs.empty())
    tria->add_periodicity(pairs);
}

template <int dim>
const dealii::Mapping<dim> &Mesh<dim>::mapping() const
{
  std::unique_ptr<dealii::Mapping<dim>> &map = mappings[mapping_degree];
  if (map)
    return *map;
  if (coarse.shape == Shape::triangle)
    map = std::make_unique<dealii::MappingFE<dim>>(dealii::FE_SimplexP<dim>(mapping_degree));
  else if (coarse.chart.empty())
    map = std::make_unique<dealii::MappingQ<dim>>(1);
  else
    map = std::make_unique<ChartMapping<dim>>(coarse, mapping_degree);
  return *map;
}

template <int dim>
Mesh<dim>::~Mesh() = default;

template class Mesh<1>;
template class Mesh<2>;
template class Mesh<3>;
} // namespace fixfem
