#include <fixfem/base/ranks.h>
#include <fixfem/discretization/point_values.h>
#include <fixfem/estimation/unseen_sources.h>
#include <fixfem/expression/extrema.h>
#include <fixfem/expression/function.h>

#include <numeric>

namespace fixfem
{
namespace
{
constexpr std::size_t most_cells = 5000, most_searches = 200;

/// The values of f at the quadrature points of a cell, for one value of u.
Range sampled_values(const Function &f, const Space &space, const CellProbe &probe,
                     const CellIndex cell, const double u)
{
  const std::size_t n = space.in_cells.points.list.size();
  std::array<std::vector<double>, 4> arrays = {{{}, {}, {}, std::vector<double>(n, u)}};
  for (const Position &reference : space.in_cells.points.list)
  {
    const Position point = probe.position(cell, reference);
    for (unsigned int k = 0; k < 3; ++k)
      arrays[k].push_back(point[k]);
  }
  std::vector<double> values(n);
  f.evaluate({{arrays[0].data(), arrays[1].data(), arrays[2].data(), arrays[3].data()}},
             values.data(), n);
  return {*std::min_element(values.begin(), values.end()),
          *std::max_element(values.begin(), values.end())};
}

Box box_around(const std::array<Position, 2> &corners, const double shrink, const double u)
{
  Box box{};
  for (unsigned int k = 0; k < 3; ++k)
  {
    const double margin = shrink * (corners[1][k] - corners[0][k]);
    box[k] = {corners[0][k] + margin, corners[1][k] - margin};
  }
  box[Variable::u] = {u, u};
  return box;
}
} // namespace

std::optional<Marks> find_unseen_sources(const Problem &problem, const Space &space,
                                         const Vector &u, const double norm_weight,
                                         const double target)
{
  const Expression f = problem.reaction.expression();
  if (!f.depends_on_position())
    return std::nullopt;
  u.update_ghost_values();
  const FlatMesh &mesh = space.mesh;
  std::vector<std::pair<double, CellIndex>> by_size;
  for (CellIndex cell = 0; cell < mesh.n_owned; ++cell)
    by_size.emplace_back(-mesh.diameter(cell), cell);
  std::sort(by_size.begin(), by_size.end());
  by_size.resize(std::min(by_size.size(), most_cells));

  const CellProbe probe(space);
  const Enclosure enclosure(f);
  Marks marks(mesh.n_owned);
  std::size_t n_searches = 0;
  for (const auto &[minus_diameter, cell] : by_size)
  {
    const double value = u.begin()[space.dofs.indices[std::size_t(cell) * space.dofs.per_cell]];
    // The estimator deals with a singularity, which shows at the points near it.
    const std::optional<Range> enclosed = enclosure(box_around(probe.bounds(cell), 0, value));
    if (!enclosed || !enclosed->is_bounded())
      continue;

    double volume = 1;
    for (unsigned int k = 0; k < mesh.dim; ++k)
      volume *= mesh.edge_length(cell, k);
    const Range seen = sampled_values(problem.reaction, space, probe, cell, value);
    const double slack = std::max(
      {3 * seen.width(), target * std::sqrt(norm_weight / volume), 1e-9 * enclosed->magnitude()});
    for (const double sign : {1., -1.})
    {
      const double level = (sign > 0 ? seen.upper : -seen.lower) + slack;
      if ((sign > 0 ? enclosed->upper : -enclosed->lower) <= level || ++n_searches > most_searches)
        continue;
      // The box stays off the faces, so that data which jump there do not count.
      const auto peak =
        find_point_above(sign * f, box_around(probe.bounds(cell), 1e-6, value), level);
      if (peak && probe.locate(cell, {(*peak)[0], (*peak)[1], (*peak)[2]}).distance <
                    -1e-9 * minus_diameter)
        marks[cell] = cut_everywhere;
    }
  }
  return ranks::any(std::count(marks.begin(), marks.end(), cut_everywhere) > 0)
           ? std::optional(marks)
           : std::nullopt;
}
} // namespace fixfem
