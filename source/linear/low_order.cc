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
  explicit Stencil(const Element &element)
  {
    const unsigned int dim = element.mesh.dim, n = element.degree + 1;
    const Rule &rule = lobatto_rule(element.degree);
    const std::vector<double> &line = element.in_cells.points.lines[0];
    const auto nearest = [&](const double t) -> std::size_t
    {
      return std::min_element(line.begin(), line.end(),
                              [&](const double a, const double b)
                              { return std::abs(a - t) < std::abs(b - t); }) -
             line.begin();
    };
    for (unsigned int node = 0; node < power(n, dim); ++node)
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

  BlockMatrices pattern;
  /// For a diagonal entry, the conductance is the volume of the node.
  std::vector<Edge> entries;
};
} // namespace

CellMatrices Form::low_order_matrices() const
{
  if (space.mesh.shape == Shape::triangle)
    return as_operator(space.dofs).matrices();

  const ByDegree<Stencil> stencils(space, [](const Element &element) { return Stencil(element); });
  CellMatrices result;
  for (const auto &[begin, end] : space.dofs.blocks)
  {
    BlockMatrices &block = result.blocks.emplace_back(stencils(begin).pattern);
    block.first_cell = begin;
    block.values.resize((end - begin) * block.columns.size());
  }
  space.dofs.for_chunks(
    [&](const std::size_t begin, const std::size_t end)
    {
      const Stencil &stencil = stencils(begin);
      BlockMatrices &block = result.blocks[result.block_of(begin)];
      for (std::size_t cell = begin; cell < end; ++cell)
      {
        const std::array<double, 4> constant =
          coefficients.empty() ? cartesian_factors(cell) : std::array<double, 4>();
        const auto entry = [&](const Edge &edge, const unsigned int which)
        {
          return edge.conductance *
                 (coefficients.empty() ? constant[which] : factor(cell, edge.point, which));
        };
        double *const values = block.of(cell);
        for (unsigned int node = 0; node + 1 < block.starts.size(); ++node)
        {
          const unsigned int diagonal = block.starts[node];
          values[diagonal] = std::max(0., entry(stencil.entries[diagonal], 0));
          for (unsigned int e = diagonal + 1; e < block.starts[node + 1]; ++e)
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
      for_batches(space.mesh.walls[w],
                  [&](const Batch &batch)
                  {
                    kernel(batch, ones.data(), sums.data());
                    BlockMatrices &block = matrices.blocks[matrices.block_of(batch.cells[0])];
                    for (unsigned int l = 0; l < batch.size; ++l)
                      for (unsigned int node = 0; node + 1 < block.starts.size(); ++node)
                        block.of(batch.cells[l])[block.starts[node]] +=
                          std::max(0., sums[node * lanes + l]);
                  });
}
} // namespace fixfem
