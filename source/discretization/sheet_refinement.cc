#include <fixfem/base/assertion.h>
#include <fixfem/base/ranks.h>
#include <fixfem/base/tensor_polynomial.h>
#include <fixfem/discretization/sheet_refinement.h>
#include <fixfem/mesh/sheets.h>

namespace fixfem
{
namespace
{
/// Every rank gets all of u, so the mesh must have no more values than this.
constexpr double most_values = 1e7;

/// How a cell of the triangulation is turned against the same cell of the first mesh.
class Orientation
{
public:
  Orientation(const Discretization &discretization, const CellIndex cell)
  {
    const FlatMesh &flat = discretization.space().mesh;
    const CoarseMesh &coarse = discretization.first_mesh();
    const auto counterpart = [&](const unsigned int corner)
    {
      const auto distance = [&](const unsigned int other)
      {
        return length(coarse.vertices[coarse.cells[flat.roots[cell]][other]] -
                      flat.corner(cell, corner));
      };
      unsigned int nearest = 0;
      for (unsigned int other = 1; other < 1U << flat.dim; ++other)
        nearest = distance(other) < distance(nearest) ? other : nearest;
      return nearest;
    };
    origin = counterpart(0);
    for (unsigned int k = 0; k < flat.dim; ++k)
      axes[k] = (counterpart(1U << k) ^ origin) / 2;
  }

  /// The number in the first mesh's cell of a node of the triangulation's.
  std::size_t node(std::size_t number, const unsigned int dim, const unsigned int degree) const
  {
    std::size_t result = 0;
    for (unsigned int k = 0; k < dim; ++k, number /= degree + 1)
    {
      const std::size_t i = number % (degree + 1);
      result += power(degree + 1, axes[k]) * (((origin >> axes[k]) & 1U) != 0 ? degree - i : i);
    }
    return result;
  }

  /// The direction in the first mesh's cell of each direction in the triangulation's.
  std::array<unsigned int, 3> axes{};

private:
  unsigned int origin;
};

/// Calls `visit(dof, root, node)` for each node of each owned cell.
template <typename Visit>
void for_nodes(const Discretization &discretization, const Visit &visit)
{
  const Space &space = discretization.space();
  for (CellIndex cell = 0; cell < space.mesh.n_owned; ++cell)
  {
    const Orientation orientation(discretization, cell);
    for (std::size_t i = 0; i < space.dofs.per_cell; ++i)
      visit(space.dofs.indices[std::size_t(cell) * space.dofs.per_cell + i],
            std::size_t(space.mesh.roots[cell]), orientation.node(i, space.mesh.dim, space.degree));
  }
}

/// The values of u in each cell of the subdivided mesh.
std::vector<std::vector<double>> values_in_parts(const Discretization &discretization,
                                                 const Sheets &sheets, const Vector &u)
{
  const Space &space = discretization.space();
  const std::size_t per_cell = space.dofs.per_cell;
  std::vector<double> values(space.mesh.n_global_cells * per_cell);
  u.update_ghost_values();
  for_nodes(discretization, [&](const DofIndex dof, const std::size_t root, const std::size_t node)
            { values[root * per_cell + node] = u.local_element(dof); });
  ranks::sum(values);

  std::vector<std::vector<double>> parts;
  TensorPolynomial whole{{space.degree, space.degree, space.mesh.dim == 3 ? space.degree : 0}};
  for (unsigned int cell = 0; cell < space.mesh.n_global_cells; ++cell)
  {
    whole.values.assign(values.data() + cell * per_cell, values.data() + (cell + 1) * per_cell);
    const auto [x, y, z] = sheets.lines(cell);
    for (std::size_t k = 1; k < z.size(); ++k)
      for (std::size_t j = 1; j < y.size(); ++j)
        for (std::size_t i = 1; i < x.size(); ++i)
          parts.push_back(whole.on({{x[i - 1], y[j - 1], z[k - 1]}, {x[i], y[j], z[k]}}).values);
  }
  return parts;
}
} // namespace

bool refine_by_sheets(Discretization &discretization, const Marks &marks, Vector &u)
{
  FIXFEM_ASSERT(marks.size() == discretization.space().mesh.n_owned);
  const CoarseMesh &coarse = discretization.first_mesh();
  const FlatMesh &flat = discretization.space().mesh;
  const auto n_cells = static_cast<double>(coarse.cells.size());
  if (flat.n_global_cells != coarse.cells.size() || coarse.refinements > 0 || coarse.uses_manifolds)
    return false;

  std::vector<double> is_wanted(3 * coarse.cells.size());
  // Sheets may add several times the cells that single cuts would, and more so the thinner the
  // cells are. Single cuts have to be repeated in ever more cells along a layer, and rule out
  // sheets.
  double affordable = 0;
  for (CellIndex cell = 0; cell < flat.n_owned; ++cell)
    if ((marks[cell] & cut_everywhere) != 0)
    {
      const Orientation orientation(discretization, cell);
      Range edges = Range::empty();
      for (unsigned int k = 0; k < flat.dim; ++k)
      {
        is_wanted[3 * flat.roots[cell] + orientation.axes[k]] = (marks[cell] >> k) & 1U;
        edges = edges.hull(flat.edge_length(cell, k));
      }
      affordable += ((1U << flat.dim) - 1) * std::clamp(edges.upper / edges.lower, 2., 32.);
    }
  ranks::max(is_wanted);
  Sheets sheets(coarse);
  for (std::size_t i = 0; i < is_wanted.size(); ++i)
    if (is_wanted[i] > 0)
      sheets.divide(i / 3, i % 3, 2);
  if (sheets.n_cells() - n_cells > ranks::sum(affordable) ||
      sheets.n_cells() * discretization.space().dofs.per_cell > most_values)
    return false;

  const std::vector<std::vector<double>> parts = values_in_parts(discretization, sheets, u);
  discretization.restart(sheets.subdivided());
  u.reinit(discretization.space().dofs.partitioner);
  for_nodes(discretization,
            [&](const DofIndex dof, const std::size_t root, const std::size_t node)
            {
              if (dof < u.locally_owned_size())
                u.local_element(dof) = parts[root][node];
            });
  discretization.space().dofs.distribute(u);
  return true;
}
} // namespace fixfem
