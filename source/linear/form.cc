#include <fixfem/base/ranks.h>
#include <fixfem/base/simd.h>
#include <fixfem/linear/form.h>

namespace fixfem
{
namespace
{
/// result = factors * a, with one factor for each lane.
FIXFEM_VECTORIZED
void scale_lanes(const PerCell factors, const double *a, double *result, const std::size_t size)
{
  for (std::size_t i = 0; i < size; i += lanes)
#pragma omp simd
    for (unsigned int l = 0; l < lanes; ++l)
      result[i + l] = factors[l] * a[i + l];
}

FIXFEM_VECTORIZED
void product(const double *a, const Field &b, Field &result, const bool add)
{
  for (std::size_t i = 0; i < b.size(); ++i)
    result[i] = a[i] * b[i] + (add ? result[i] : 0.);
}

/// Replaces df/du by a usable -df/du. An infinite slope, as of sqrt(u) at zero, counts as none:
/// it would pin u there for ever.
void to_decay(Field &slopes, const std::optional<double> floor)
{
  for (double &slope : slopes)
    slope = std::max(std::isfinite(slope) ? -slope : 0, floor.value_or(-infinity));
}

/// The mean of a, weighted with |grad u|^2; 1 for a constant u.
double mean_diffusion(const Problem &problem, const Space &space, const Vector &u)
{
  std::vector<double> sums(2);
  FluxValues values(problem, space, space.in_cells);
  for_batches(0, space.mesh.n_owned,
              [&](const Batch &batch)
              {
                values.reinit(batch, u);
                sums[0] += total(values.integral(values.a, values.s), batch);
                sums[1] += total(values.integral(values.s), batch);
              });
  ranks::sum(sums);
  return sums[0] > 0 ? sums[0] / sums[1] : 1;
}
} // namespace

Form::Form(const Space &space, const double mass, const double diffusion)
  : space(space), mass(mass), diffusion(diffusion), wall_coefficients(space.mesh.walls.size())
{
  if (space.mesh.cartesian)
  {
    const std::vector<double> &nodes = lobatto_rule(space.degree).points;
    const Rule &rule = gauss_rule(space.degree + 1);
    const SmallMatrix values = lagrange_values(nodes, rule.points),
                      slopes = lagrange_slopes(nodes, rule.points);
    for (unsigned int k = 0; k < space.mesh.dim; ++k)
    {
      line_mass[k] =
        TensorMap(values.transposed() * values.scaled_rows(rule.weights), k, space.mesh.dim);
      line_stiffness[k] =
        TensorMap(slopes.transposed() * slopes.scaled_rows(rule.weights), k, space.mesh.dim);
    }
    return;
  }
  coefficients.resize(place(space.mesh.n_owned + lanes - 1, 0));
  space.dofs.for_chunks(
    [&](const std::size_t begin, const std::size_t end)
    {
      BatchValues values(space.mesh, space.in_cells);
      const Field m(values.size, mass), k(values.size, diffusion);
      for_batches(begin, end,
                  [&](const Batch &batch)
                  {
                    values.reinit(batch);
                    store(batch, values, m, k, nullptr, nullptr);
                  });
    });
}

Form::Form(const Problem &problem, const Space &space, const Vector &u,
           const std::optional<double> convex_floor, const double caution)
  : space(space), wall_coefficients(space.mesh.walls.size())
{
  u.update_ghost_values();
  const bool quasilinear = problem.diffusion.expression().depends_on(Variable::s);
  const double least_diffusion = problem.is_degenerate
                                   ? std::max(caution, 1e-12) * mean_diffusion(problem, space, u)
                                 : convex_floor && quasilinear ? 1e-6
                                                               : -infinity;
  coefficients.resize(place(space.mesh.n_owned + lanes - 1, 0));
  space.dofs.for_chunks(
    [&](const std::size_t begin, const std::size_t end)
    {
      FluxValues values(problem, space, space.in_cells);
      Field m = values.field(), k = values.field(), rank_one = values.field();
      for_batches(begin, end,
                  [&](const Batch &batch)
                  {
                    values.reinit(batch, u);
                    values.evaluate(problem.reaction_slope, &values.u, m);
                    to_decay(m, convex_floor);
                    values.evaluate_like_diffusion(problem.diffusion_slope, rank_one);
                    for (std::size_t i = 0; i < values.size; ++i)
                    {
                      const bool softens = rank_one[i] < 0;
                      k[i] = problem.epsilon * (softens && values.a[i] > 0
                                                  ? values.a[i]
                                                  : std::max(values.a[i], least_diffusion));
                      rank_one[i] =
                        !std::isfinite(rank_one[i]) || (convex_floor && softens)
                          ? 0
                          : 2 * problem.epsilon * rank_one[i] * (softens ? 1 - caution : 1);
                    }
                    store(batch, values, m, k, quasilinear ? &rank_one : nullptr, &values.gradient);
                  });
    });

  for (std::size_t w = 0; w < space.mesh.walls.size(); ++w)
  {
    const FlatMesh::Wall &wall = space.mesh.walls[w];
    const Function &slope = problem.boundary.at(wall.id).slope;
    if (slope.expression().is_zero())
      continue;
    FluxValues values(problem, space, space.on_faces[wall.face]);
    Field b = values.field();
    for_batches(wall,
                [&](const Batch &batch)
                {
                  values.reinit(batch, u);
                  values.evaluate(slope, &values.u, b);
                  to_decay(b, convex_floor ? std::optional(0.) : std::nullopt);
                  for (std::size_t i = 0; i < values.size; ++i)
                    wall_coefficients[w].push_back(b[i] * values.jxw[i]);
                });
  }
}

std::size_t Form::place(const std::size_t cell, const unsigned int coefficient) const
{
  return (cell / lanes * component(space.mesh.dim, 0) + coefficient) *
         space.in_cells.basis.n_points * lanes;
}

void Form::store(const Batch &batch, const BatchValues &values, const Field &m, const Field &k,
                 const Field *rank_one, const VectorField *gradient)
{
  const unsigned int dim = values.dim;
  std::transform(m.begin(), m.end(), values.jxw.begin(), &coefficients[place(batch.first, 0)],
                 std::multiplies());
  for (unsigned int a = 0; a < dim; ++a)
    for (unsigned int b = 0; b <= a; ++b)
    {
      double *const entries = &coefficients[place(batch.first, component(a, b))];
      for (std::size_t i = 0; i < values.size; ++i)
      {
        double metric = 0, along_a = 0, along_b = 0;
        for (unsigned int j = 0; j < dim; ++j)
        {
          const double row_a = values.inverse_jacobian(a, j, i),
                       row_b = values.inverse_jacobian(b, j, i);
          metric += row_a * row_b;
          along_a += rank_one == nullptr ? 0 : row_a * (*gradient)[j][i] * (*rank_one)[i];
          along_b += rank_one == nullptr ? 0 : row_b * (*gradient)[j][i];
        }
        entries[i] = (k[i] * metric + along_a * along_b) * values.jxw[i];
      }
    }
}

std::array<double, 4> Form::cartesian_factors(const std::size_t cell) const
{
  const unsigned int dim = space.mesh.dim;
  const double *const corners = &space.mesh.nodes[cell * 2 * dim];
  double volume = 1;
  for (unsigned int k = 0; k < dim; ++k)
    volume *= corners[dim + k] - corners[k];
  std::array<double, 4> result = {mass * volume};
  for (unsigned int k = 0; k < dim; ++k)
    result[1 + k] =
      diffusion * volume / ((corners[dim + k] - corners[k]) * (corners[dim + k] - corners[k]));
  return result;
}

double Form::factor(const std::size_t cell, const std::size_t point, const unsigned int which) const
{
  return coefficients[place(cell, which == 0 ? 0 : component(which - 1, which - 1)) +
                      point * lanes + cell % lanes] /
         space.in_cells.points.weights[point];
}

CellOperator::Kernel Form::cartesian_kernel() const
{
  const std::size_t size = std::size_t(space.dofs.per_cell) * lanes;
  return [this, size, sum = Field(size), next = Field(size), scaled = Field(size),
          weighted = std::array{Field(size), Field(size)}](const Batch &batch, const double *in,
                                                           double *out) mutable
  {
    std::array<PerCell, 4> cell_factors;
    for (unsigned int l = 0; l < lanes; ++l)
    {
      const std::array<double, 4> of_cell = cartesian_factors(batch.cells[l]);
      for (unsigned int k = 0; k < 4; ++k)
        cell_factors[k][l] = of_cell[k];
    }
    // After direction k, `sum` has the terms of the directions so far, and `in` their masses.
    scale_lanes(cell_factors[0], in, sum.data(), size);
    for (unsigned int k = 0; k < space.mesh.dim; ++k)
    {
      const bool last = k + 1 == space.mesh.dim;
      line_mass[k].apply(sum.data(), last ? out : next.data());
      if (diffusion != 0)
      {
        scale_lanes(cell_factors[1 + k], in, scaled.data(), size);
        line_stiffness[k].apply(scaled.data(), last ? out : next.data(), true);
      }
      if (diffusion != 0 && !last)
      {
        line_mass[k].apply(in, weighted[k].data());
        in = weighted[k].data();
      }
      sum.swap(next);
    }
  };
}

CellOperator::Kernel Form::general_kernel() const
{
  const Basis &basis = space.in_cells.basis;
  const Field blank(basis.n_points * lanes);
  return [this, &basis, values = blank, flux = blank, slopes = VectorField{blank, blank, blank}](
           const Batch &batch, const double *in, double *out) mutable
  {
    const unsigned int dim = space.mesh.dim;
    basis.values.apply(in, values.data());
    for (unsigned int k = 0; k < dim; ++k)
      basis.derivatives[k].apply(values.data(), slopes[k].data());
    product(&coefficients[place(batch.first, 0)], values, values, false);
    for (unsigned int k = 0; k < dim; ++k)
    {
      for (unsigned int j = 0; j < dim; ++j)
        product(&coefficients[place(batch.first, component(k, j))], slopes[j], flux, j > 0);
      basis.derivatives_transposed[k].apply(flux.data(), values.data(), true);
    }
    basis.values_transposed.apply(values.data(), out);
  };
}

CellOperator::Kernel Form::wall_kernel(const std::size_t wall) const
{
  if (wall_coefficients[wall].empty())
    return {};
  const Basis &basis = space.on_faces[space.mesh.walls[wall].face].basis;
  return [this, wall, &basis, values = Field(basis.n_points * lanes)](
           const Batch &batch, const double *in, double *out) mutable
  {
    basis.values.apply(in, values.data());
    product(&wall_coefficients[wall][batch.first * basis.n_points], values, values, false);
    basis.values_transposed.apply(values.data(), out);
  };
}

CellOperator Form::as_operator(const DofMap &dofs) const
{
  return {space.mesh, dofs,
          [this] { return coefficients.empty() ? cartesian_kernel() : general_kernel(); },
          [this](const std::size_t wall) { return wall_kernel(wall); }};
}
} // namespace fixfem
