#include <fixfem/discretization/prolongation.h>

#include <bitset>

namespace fixfem
{
namespace
{
/// Where a fine cell lies in its parent: for each direction a digit to base 3, which says whole,
/// lower half or upper half.
using Placement = std::uint8_t;

Placement placement(const std::uint8_t cuts, unsigned int child, const unsigned int dim)
{
  Placement code = 0;
  for (unsigned int k = 0; k < dim; ++k)
    if (((cuts >> k) & 1U) != 0)
    {
      code += (1 + child % 2) * power(3, k);
      child /= 2;
    }
  return code;
}

TensorMap embedding(const Placement code, const unsigned int dim, const unsigned int degree)
{
  const std::vector<double> &nodes = lobatto_rule(degree).points;
  std::vector<SmallMatrix> factors;
  for (unsigned int k = 0; k < dim; ++k)
  {
    const std::size_t digit = code / power(3, k) % 3;
    std::vector<double> points = nodes;
    for (double &t : points)
      t = digit == 0 ? t : (t + static_cast<double>(digit - 1)) / 2;
    factors.push_back(lagrange_values(nodes, points));
  }
  return TensorMap(factors);
}
} // namespace

Vector prolongate(const DofMap &coarse, const Vector &function,
                  const std::vector<std::uint8_t> &cuts, const Space &fine)
{
  const unsigned int dim = fine.mesh.dim, n = coarse.per_cell;
  std::vector<CellIndex> parents;
  std::vector<Placement> placements;
  for (CellIndex parent = 0; parent < cuts.size(); ++parent)
    for (unsigned int child = 0; child < 1U << std::bitset<3>(cuts[parent]).count(); ++child)
    {
      parents.push_back(parent);
      placements.push_back(placement(cuts[parent], child, dim));
    }
  std::vector<TensorMap> embeddings;
  for (std::size_t code = 0; code < power(3, dim); ++code)
    embeddings.push_back(embedding(code, dim, fine.degree));

  Vector result = fine.dofs.make_vector();
  fine.dofs.for_chunks_apart(
    [&](const std::size_t begin, const std::size_t end)
    {
      std::vector<std::vector<CellIndex>> children(embeddings.size()), sources(embeddings.size());
      for (auto cell = static_cast<CellIndex>(begin); cell < end; ++cell)
      {
        children[placements[cell]].push_back(cell);
        sources[placements[cell]].push_back(parents[cell]);
      }
      std::vector<double> in(std::size_t(n) * lanes), out(in.size());
      for (std::size_t code = 0; code < embeddings.size(); ++code)
        for_batches(
          0, sources[code].size(),
          [&](const Batch &batch)
          {
            coarse.gather(function, batch, in.data());
            embeddings[code].apply(in.data(), out.data());
            for (unsigned int l = 0; l < batch.size; ++l)
              for (unsigned int i = 0; i < n; ++i)
                result.begin()[fine.dofs
                                 .indices[std::size_t(children[code][batch.first + l]) * n + i]] =
                  out[i * lanes + l];
          },
          sources[code].data());
    });
  return result;
}
} // namespace fixfem
