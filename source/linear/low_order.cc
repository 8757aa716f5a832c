#include <fixfem/linear/form.h>

namespace fixfem
{
namespace
{
/// One edge of the grid of nodes, seen from one end.
struct Edge
{
  unsigned int direction;
  /// The quadrature point whose coefficient it takes; the same from both ends.
  std::size_t point;
  /// Its cross-section over its length, in the reference cell.
  double conductance;
};

/// The stencil of the reference cell. Each row has its diagonal entry first.
struct Stencil
{
  explicit Stencil(const Space &space)
  {
    const unsigned int dim = space.mesh.dim, n = space.degree + 1;
    const Rule &rule = lobatto_rule(space.degree);
    const std::vector<double> &line = space.in_cells.points.lines[0];
    const auto nearest = [&](const double t) -> std::size_t
    {
      return std::min_element(line.begin(), line.end(),
                              [&](const double a, const double b)
                              { return std::abs(a - t) < std::abs(b - t); }) -
             line.begin();
    };
    for (unsigned int node = 0; node < space.dofs.per_cell; ++node)
    {
      double volume = 1;
      std::size_t point = 0;
      for (unsigned int k = 0; k < dim; ++k)
      {
        volume *= rule.weights[node / power(n, k) % n];
        point += nearest(rule.points[node / power(n, k) % n]) * power(line.size(), k);
      }
      pattern.columns.push_back(node);
      entries.push_back({0, point, volume});
      for (unsigned int k = 0; k < dim; ++k)
      {
        const std::size_t i = node / power(n, k) % n;
        for (const std::size_t j : {i - 1, i + 1})
          if (j < n)
          {
            pattern.columns.push_back(node + (j - i) * power(n, k));
            entries.push_back(
              {k,
               point + (nearest((rule.points[i] + rule.points[j]) / 2) - nearest(rule.points[i])) *
                         power(line.size(), k),
               volume / rule.weights[i] / std::abs(rule.points[j] - rule.points[i])});
          }
      }
      pattern.starts.push_back(pattern.columns.size());
    }
  }

  CellMatrices pattern;
  /// For a diagonal entry, the conductance is the volume of the node.
  std::vector<Edge> entries;
};
} // namespace

CellMatrices Form::low_order_matrices() const
{
  if (space.mesh.shape == Shape::triangle)
    return as_operator(space.dofs).matrices();

  const Stencil stencil(space);
  CellMatrices result = stencil.pattern;
  const std::size_t n_entries = result.columns.size();
  result.values.resize(space.mesh.n_owned * n_entries);
  space.dofs.for_chunks(
    [&](const std::size_t begin, const std::size_t end)
    {
      for (std::size_t cell = begin; cell < end; ++cell)
      {
        const std::array<double, 4> constant =
          coefficients.empty() ? cartesian_factors(cell) : std::array<double, 4>();
        const auto entry = [&](const Edge &edge, const unsigned int which)
        {
          return edge.conductance *
                 (coefficients.empty() ? constant[which] : factor(cell, edge.point, which));
        };
        double *const values = &result.values[cell * n_entries];
        for (unsigned int node = 0; node < space.dofs.per_cell; ++node)
        {
          const unsigned int diagonal = result.starts[node];
          values[diagonal] = std::max(0., entry(stencil.entries[diagonal], 0));
          for (unsigned int e = diagonal + 1; e < result.starts[node + 1]; ++e)
          {
            values[e] = -std::abs(entry(stencil.entries[e], 1 + stencil.entries[e].direction));
            values[diagonal] -= values[e];
          }
        }
      }
    });
  add_lumped_walls(result);
  return result;
}

void Form::add_lumped_walls(CellMatrices &matrices) const
{
  const Field ones(std::size_t(space.dofs.per_cell) * lanes, 1.);
  Field sums(ones.size());
  for (std::size_t w = 0; w < space.mesh.walls.size(); ++w)
    if (const CellOperator::Kernel kernel = wall_kernel(w))
      for_batches(
        space.mesh.walls[w],
        [&](const Batch &batch)
        {
          kernel(batch, ones.data(), sums.data());
          for (unsigned int l = 0; l < batch.size; ++l)
            for (unsigned int node = 0; node < space.dofs.per_cell; ++node)
              matrices.values[batch.cells[l] * matrices.columns.size() + matrices.starts[node]] +=
                std::max(0., sums[node * lanes + l]);
        });
}
} // namespace fixfem
