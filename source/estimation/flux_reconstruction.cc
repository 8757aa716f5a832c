#include <fixfem/base/ranks.h>
#include <fixfem/discretization/cell_polynomials.h>
#include <fixfem/discretization/flux_values.h>
#include <fixfem/estimation/cell_bounds.h>
#include <fixfem/estimation/data_remainder.h>
#include <fixfem/estimation/flux_reconstruction.h>
#include <fixfem/estimation/sigma_values.h>
#include <fixfem/linear/cholesky.h>
#include <fixfem/linear/conjugate_gradients.h>

#include <numeric>

namespace fixfem
{
namespace
{
/// The boundary residual enters the bound as a summand of its own, so it is pressed down harder.
constexpr double boundary_emphasis = 30;

/// See SigmaValues::test(). It is small enough to leave sigma as it is, and large enough for a
/// factorization.
constexpr double curl_damping = 1e-6;

/// The least-squares problem for sigma.
class Reconstruction
{
public:
  Reconstruction(const Problem &problem, const Discretization &discretization, const Vector &u,
                 const BoundWeights &weights, const Interruption &interruption)
    : problem(problem), space(discretization.space()), mesh(space.mesh), u(u), weights(weights),
      interruption(interruption), scalar_space(discretization.other_space(
                                    mesh.shape == Shape::triangle ? 2 : space.degree + 1)),
      has_curl(mesh.dim == 2 && problem.equation.traits().diffusion_may_jump),
      dofs(scalar_space.dofs.with_components(mesh.dim + (has_curl ? 1 : 0))),
      factors(problem.equation.monotonicity_factors(weights.least_diffusion)), traces(mesh.n_owned),
      divergence_weights(mesh.n_owned)
  {
    u.update_ghost_values();
    for (const FlatMesh::Wall &wall : mesh.walls)
      for (std::size_t i = 0; i < wall.n_owned && !problem.equation.wall(wall.id).is_dirichlet; ++i)
      {

        const TraceConstants trace = trace_constants(mesh, wall.cells[i], wall.face);
        traces[wall.cells[i]][wall.face] =
          trace.area_over_volume *
          (1 / weights.kappa +
           trace.length / std::sqrt(weights.kappa * problem.epsilon * weights.least_diffusion));
      }
    // In tiny cells the full weight would make the matrix singular to working precision.
    for (CellIndex cell = 0; cell < mesh.n_owned; ++cell)
      divergence_weights[cell] =
        std::min(1 / weights.decay, (has_curl ? 1e5 : 1e8) * std::pow(shortest_edge(cell), 2) /
                                      (problem.epsilon * weights.least_diffusion));
  }

  FluxResiduals run() const
  {
    const CellOperator least_squares{mesh, dofs,
                                     [this](const std::size_t cell)
                                     { return kernel(scalar_space.element(cell).in_cells); },
                                     [this](const std::size_t wall) { return wall_kernel(wall); }};
    Vector sigma = dofs.make_vector(), gradient = dofs.make_vector();
    const std::array<std::size_t, 3> largest_direct = {100000000, 1500000, 6000};
    if (ranks::count() == 1 && dofs.n_global() <= largest_direct[mesh.dim - 1])
      try
      {
        measure(sigma, 3, &gradient);
        Cholesky(least_squares, interruption).solve(gradient, sigma);
        return final_residuals(sigma);
      }
      catch (const NotPositiveDefinite &)
      {
        // The iteration needs no factor.
      }

    const Vector inverse = approximate_inverse_diagonal();
    sigma = averaged_flux();
    measure(sigma, 3, &gradient);
    ConjugateGradients cg(least_squares, ConjugateGradients::jacobi(inverse), gradient, sigma);
    for (int round = 0; round < 100; ++round)
    {
      double gain = 0;
      for (int i = 0; i < 40; ++i)
      {
        interruption.check();
        gain += cg.iterate();
      }
      dofs.distribute(sigma);
      const FluxResiduals now = measure(sigma, 3, nullptr);
      if (gain <= 0.004 * (now.flux * now.flux + now.equation * now.equation / weights.decay +
                           boundary_emphasis * now.boundary * now.boundary))
        break;
    }
    return final_residuals(sigma);
  }

private:
  /// The degree of the radial weight, which a Gauss rule must integrate too.
  unsigned int radial() const { return static_cast<unsigned int>(mesh.coordinates); }
  unsigned int sigma_degree() const { return scalar_space.degree + std::min(radial(), 1U); }

  double shortest_edge(const CellIndex cell) const
  {
    double shortest = infinity;
    for (unsigned int k = 0; k < mesh.dim; ++k)
      shortest = std::min(shortest, mesh.edge_length(cell, k));
    return shortest;
  }

  /// A cell with several flux faces shares its norm of e among them.
  double trace_weight(const CellIndex cell, const unsigned int face) const
  {
    return traces[cell][face] *
           static_cast<double>(std::count_if(traces[cell].begin(), traces[cell].end(),
                                             [](const double c) { return c > 0; }));
  }

  /// 1 / w at the points of a batch.
  void flux_weights(BatchValues &values, Field &result) const
  {
    factors[0].evaluate(values.coordinates(factors[0].depends_on_position()), result);
    for (double &entry : result)
      entry *= entry;
  }

  void weigh(const Batch &batch, SigmaValues &values, Field &scratch) const
  {
    const std::optional<unsigned int> face = values.tabulation.points.face;
    PerCell emphasis;
    for (unsigned int l = 0; l < lanes; ++l)
      emphasis[l] = face ? boundary_emphasis * trace_weight(batch.cells[l], *face)
                         : divergence_weights[batch.cells[l]];
    for (std::size_t i = 0; i < values.size; ++i)
      values.scalar[i] *= emphasis[i % lanes];
    if (!face)
      flux_weights(values, scratch);
    for (unsigned int k = 0; k < mesh.dim && !face; ++k)
      std::transform(scratch.begin(), scratch.end(), values.sigma[k].begin(),
                     values.sigma[k].begin(), std::multiplies());
  }

  CellOperator::Kernel kernel(const Tabulation &tabulation) const
  {
    return [this, values = SigmaValues(mesh, tabulation, has_curl),
            scratch = Field(tabulation.basis.n_points * lanes)](
             const Batch &batch, const double *in, double *out) mutable
    {
      values.reinit(batch);
      values.read(in);
      weigh(batch, values, scratch);
      for (double &weight : scratch)
        weight *= curl_damping;
      values.test(out, &scratch, problem.domain.diameter());
    };
  }

  CellOperator::Kernel wall_kernel(const std::size_t wall) const
  {
    return problem.equation.wall(mesh.walls[wall].id).is_dirichlet
             ? CellOperator::Kernel()
             : kernel(scalar_space.on_wall(mesh.walls[wall]));
  }

  /// Adds the squared residuals of some cells, or of their faces at a wall, to `squares`, and the
  /// residual of the least-squares problem to `gradient` if there is one.
  void add_residuals(const Vector &sigma, const Points &points, const std::size_t begin,
                     const std::size_t end, const FlatMesh::Wall *wall, double *squares,
                     Vector *gradient) const
  {
    const std::size_t first = wall == nullptr ? begin : wall->cells[0];
    const Tabulation for_u(mesh, space.dofs.degree_of(first), points),
      for_sigma(mesh, dofs.degree_of(first), points);
    FluxValues given(problem, space, for_u);
    SigmaValues values(mesh, for_sigma, has_curl);
    Field data = values.field(), scratch = values.field(),
          local(std::size_t(dofs.per_cell) * lanes);
    for_batches(
      begin, end,
      [&](const Batch &batch)
      {
        given.reinit(batch, u);
        values.reinit(batch);
        dofs.gather(sigma, batch, local.data());
        values.read(local.data());
        wall == nullptr ? problem.equation.source(given, data)
                        : problem.equation.wall_value(wall->id, given, data);
        for (std::size_t i = 0; i < values.size; ++i)
          values.scalar[i] = (wall == nullptr ? -data[i] : data[i]) - values.scalar[i];
        const PerCell scalar_squares = values.integral(values.scalar, values.scalar);
        for (unsigned int l = 0; l < batch.size; ++l)
          squares[wall == nullptr ? 1 : 2] +=
            scalar_squares[l] * (wall == nullptr ? 1 : trace_weight(batch.cells[l], wall->face));

        if (wall == nullptr)
        {
          for (unsigned int k = 0; k < mesh.dim; ++k)
            std::transform(given.flux[k].begin(), given.flux[k].end(), values.sigma[k].begin(),
                           values.sigma[k].begin(), std::minus());
          values.dot(values.sigma, values.sigma, data);
          flux_weights(values, scratch);
          squares[0] += total(values.integral(data, scratch), batch);
        }
        if (gradient == nullptr)
          return;
        weigh(batch, values, scratch);
        values.test(local.data());
        dofs.scatter_add(local.data(), batch, *gradient);
      },
      wall == nullptr ? nullptr : wall->cells.data());
  }

  /// The residuals, with p + `extra_points` Gauss points. For a gradient, p is the degree of each
  /// cell as in the operator; otherwise it is the highest one.
  FluxResiduals measure(const Vector &sigma, const unsigned int extra_points,
                        Vector *gradient) const
  {
    interruption.check();
    sigma.update_ghost_values();
    if (gradient != nullptr)
      *gradient = 0;
    const auto n = [&](const std::size_t cell)
    { return (gradient == nullptr ? dofs.degree : dofs.degree_of(cell)) - 1 + extra_points; };
    std::vector<std::array<double, 3>> parts(dofs.n_chunks());
    dofs.for_chunks_apart(
      [&](const std::size_t begin, const std::size_t end)
      {
        add_residuals(sigma, reference_gauss_points(mesh, {}, n(begin)), begin, end, nullptr,
                      parts[dofs.chunk_of(begin)].data(), gradient);
      });
    std::vector<double> squares(3);
    for (const FlatMesh::Wall &wall : mesh.walls)
      if (!problem.equation.wall(wall.id).is_dirichlet)
        add_residuals(sigma, Points::on_face(mesh.shape, mesh.dim, wall.face, n(wall.cells[0])), 0,
                      wall.n_owned, &wall, squares.data(), gradient);
    if (gradient != nullptr)
      dofs.condense(*gradient);

    for (const std::array<double, 3> &part : parts)
      std::transform(part.begin(), part.end(), squares.begin(), squares.begin(), std::plus());
    ranks::sum(squares);
    return {std::sqrt(squares[0]), std::sqrt(squares[1]), std::sqrt(squares[2])};
  }

  /// Upper bounds of the residuals. With polynomials in the place of the data, the finer rule is
  /// exact on parallelograms, and the distance of the data from those polynomials is added. Other
  /// cells bring in the reciprocal of their Jacobian, for which the difference to a coarser rule is
  /// added.
  FluxResiduals final_residuals(const Vector &sigma) const
  {
    const unsigned int extra = problem.equation.traits().constant_diffusion ? 7 : 12,
                       n = scalar_space.degree - 1 + extra;
    FluxResiduals result = measure(sigma, extra, nullptr);
    if (!mesh.cartesian && mesh.shape == Shape::hypercube)
    {
      const FluxResiduals coarse = measure(sigma, extra - 3, nullptr);
      for (const auto part :
           {&FluxResiduals::flux, &FluxResiduals::equation, &FluxResiduals::boundary})
        result.*part = std::max(result.*part, coarse.*part) + std::abs(result.*part - coarse.*part);
    }

    double volume = 1;
    for (unsigned int k = 0; k < mesh.dim; ++k)
      volume *= problem.domain.box[k].width();
    // A thousandth of the residuals, spread evenly, in the units of the first of them.
    const double level =
      1e-3 * (result.flux + result.equation / std::sqrt(weights.kappa) + result.boundary) /
      std::sqrt(volume);
    std::vector<double> squares = {flux_remainder(sigma, n, level), 0, 0};
    for (const DataRemainder &cell :
         data_remainders(space, u,
                         {problem.equation.source_datum(), nullptr, n - 1 - radial(), n,
                          level * std::sqrt(weights.kappa)},
                         interruption))
      squares[1] += std::pow(cell.at_points + cell.proved, 2);
    for (const FlatMesh::Wall &wall : mesh.walls)
      if (problem.equation.wall(wall.id).has_flux && mesh.dim > 1)
      {
        const double negligible =
          level * std::sqrt(std::sqrt(problem.epsilon * weights.least_diffusion * weights.kappa) *
                            problem.domain.diameter());
        const std::vector<DataRemainder> faces = data_remainders(
          space, u, {problem.equation.wall_datum(wall.id), &wall, n - 1 - radial(), n, negligible},
          interruption);
        for (std::size_t i = 0; i < faces.size(); ++i)
          squares[2] += std::pow(faces[i].at_points + faces[i].proved, 2) *
                        trace_weight(wall.cells[i], wall.face);
      }
    interruption.check();
    ranks::sum(squares);
    return {result.flux + std::sqrt(squares[0]), result.equation + std::sqrt(squares[1]),
            result.boundary + std::sqrt(squares[2])};
  }

  /// The square of what quadrature may miss of |alpha sigma - beta grad u| on this rank, where
  /// alpha = w^(-1/2) and beta = epsilon a alpha.
  double flux_remainder(const Vector &sigma, const unsigned int n, const double level) const
  {
    if (problem.equation.traits().constant_diffusion)
      return 0;
    const std::vector<std::array<double, 2>> sizes = largest_fields(sigma, n);
    std::vector<double> sums(mesh.n_owned);
    for (std::size_t factor = 0; factor < factors.size(); ++factor)
    {
      const std::size_t term = std::min<std::size_t>(factor, 1);
      double largest = 0;
      for (const std::array<double, 2> &size : sizes)
        largest = std::max(largest, size[term]);
      const std::vector<DataRemainder> cells =
        data_remainders(space, u,
                        {factors[factor], nullptr, n - 1 - sigma_degree() - radial(), n,
                         level / ranks::max(largest)},
                        interruption);
      for (std::size_t cell = 0; cell < sums.size(); ++cell)
        sums[cell] += (cells[cell].at_points + cells[cell].proved) * sizes[cell][term];
    }
    return std::inner_product(sums.begin(), sums.end(), sums.begin(), 0.);
  }

  /// Bounds on |sigma| and |grad u| in each cell. By Bernstein's inequality, a polynomial of degree
  /// p exceeds its values at n Gauss points by at most 1 / cos(2.5 p / n) in each direction.
  std::vector<std::array<double, 2>> largest_fields(const Vector &sigma, const unsigned int n) const
  {
    const Points points = reference_gauss_points(mesh, {}, n);
    const double excess =
      std::pow(std::cos(2.5 * sigma_degree() / n), -static_cast<double>(mesh.dim));
    std::vector<std::array<double, 2>> sizes(mesh.n_owned);
    dofs.for_chunks(
      [&](const std::size_t begin, const std::size_t end)
      {
        const Tabulation for_u(mesh, space.dofs.degree_of(begin), points),
          for_sigma(mesh, dofs.degree_of(begin), points);
        FluxValues given(problem, space, for_u);
        SigmaValues values(mesh, for_sigma, has_curl);
        Field local(std::size_t(dofs.per_cell) * lanes), squares = values.field();
        for_batches(begin, end,
                    [&](const Batch &batch)
                    {
                      given.reinit(batch, u);
                      values.reinit(batch);
                      dofs.gather(sigma, batch, local.data());
                      values.read(local.data());
                      for (const std::size_t term : {0, 1})
                      {
                        const VectorField &field = term == 0 ? values.sigma : given.gradient;
                        values.dot(field, field, squares);
                        for (std::size_t i = 0; i < squares.size(); ++i)
                          sizes[batch.cells[i % lanes]][term] = std::max(
                            sizes[batch.cells[i % lanes]][term], excess * std::sqrt(squares[i]));
                      }
                    });
      });
    return sizes;
  }

  /// The mean of the fluxes of the cells at each node; thinner cells count more.
  Vector averaged_flux() const
  {
    Vector sum = dofs.make_vector(), count = dofs.make_vector();
    for (const auto &[begin, end] : dofs.blocks)
    {
      const Tabulation at_nodes(mesh, space.dofs.degree_of(begin),
                                Points::nodes(mesh.shape, mesh.dim, dofs.degree_of(begin)));
      FluxValues values(problem, space, at_nodes);
      Field fluxes(std::size_t(dofs.on(begin).size) * lanes), shares(fluxes.size());
      for_batches(begin, end,
                  [&](const Batch &batch)
                  {
                    values.reinit(batch, u);
                    for (unsigned int l = 0; l < lanes; ++l)
                    {
                      const double share = 1 / shortest_edge(batch.cells[l]);
                      for (std::size_t i = l; i < fluxes.size(); i += lanes)
                      {
                        const std::size_t k = i / values.size, q = i % values.size;
                        const double flux =
                          k == mesh.dim
                            ? 0
                            : values.flux[k][q] / (k == 0 && radial() > 0 ? values.point(q)[0] : 1);
                        shares[i] = share;
                        fluxes[i] = std::isfinite(flux) ? share * flux : 0;
                      }
                    }
                    dofs.scatter_add(fluxes.data(), batch, sum);
                    dofs.scatter_add(shares.data(), batch, count);
                  });
    }
    sum.compress(dealii::VectorOperation::add);
    count.compress(dealii::VectorOperation::add);
    std::transform(sum.begin(), sum.end(), count.begin(), sum.begin(), std::divides());
    dofs.distribute(sum);
    return sum;
  }

  /// The diagonal that the operator would have with lumped masses on parallelepipeds.
  Vector approximate_inverse_diagonal() const
  {
    std::vector<double> diagonals(dofs.start_of(mesh.n_owned));
    for (const DofMap::Block &block : dofs.blocks)
      approximate_diagonals(block, diagonals);
    return inverse_diagonal(dofs, [&](const std::size_t cell, const unsigned int i)
                            { return diagonals[dofs.start_of(cell) + i]; });
  }

  void approximate_diagonals(const DofMap::Block &block, std::vector<double> &diagonals) const
  {
    const Element &element = scalar_space.element(block.begin);
    const Points nodes = Points::nodes(mesh.shape, mesh.dim, element.degree);
    const Rule &rule = lobatto_rule(element.degree);
    const SmallMatrix slopes = lagrange_slopes(rule.points, rule.points),
                      stiffness = slopes.transposed() * slopes.scaled_rows(rule.weights);
    const std::size_t n = rule.points.size(), per_component = nodes.list.size();

    BatchValues values(mesh, element.in_cells);
    Field inverse_w = values.field();
    for_batches(
      block.begin, block.end,
      [&](const Batch &batch)
      {
        values.reinit(batch);
        flux_weights(values, inverse_w);
        const PerCell volumes = values.integral(Field(values.size, 1.)),
                      masses = values.integral(inverse_w);
        for (unsigned int l = 0; l < batch.size; ++l)
          for (std::size_t i = 0; i < dofs.on(block.begin).size; ++i)
          {
            const CellIndex cell = batch.cells[l];
            const std::size_t component = i / per_component,
                              middle = values.size / lanes / 2 * lanes + l;
            const bool is_psi = component == mesh.dim;
            double entry = masses[l] / volumes[l];
            for (unsigned int k = 0; k < mesh.dim; ++k)
            {
              const std::size_t along = i % per_component / power(n, k) % n;
              if (is_psi)
              {
                entry += masses[l] / volumes[l] * stiffness(along, along) / rule.weights[along] /
                         std::pow(values.extent(k, l), 2);
                continue;
              }
              const double metric = std::pow(values.inverse_jacobian(k, component, middle), 2);
              const double trace = along % (n - 1) == 0 && mesh.shape == Shape::hypercube
                                     ? trace_weight(cell, 2 * k + (along > 0 ? 1 : 0))
                                     : 0;
              entry += metric *
                       (divergence_weights[cell] * stiffness(along, along) +
                        (trace > 0 ? boundary_emphasis * trace * values.extent(k, l) : 0)) /
                       rule.weights[along];
            }
            if (radial() > 0 && (component == 0 || is_psi))
              entry *= std::pow(values.point(middle)[0], 2);
            diagonals[dofs.start_of(cell) + i] =
              entry * volumes[l] * (nodes.weights.empty() ? 1 : nodes.weights[i % per_component]);
          }
      });
  }

  const Problem &problem;
  const Space &space;
  const FlatMesh &mesh;
  const Vector &u;
  BoundWeights weights;
  const Interruption &interruption;
  Space scalar_space;
  bool has_curl;
  DofMap dofs;
  /// w^(-1/2) and the entries of epsilon a w^(-1/2), for the weight w of the flux residual.
  std::vector<Datum> factors;
  /// For each flux face of a cell, a C with |e|_face^2 <= C s_cell^2; zero for the other faces.
  std::vector<std::array<double, 6>> traces;
  std::vector<double> divergence_weights;
};
} // namespace

FluxResiduals reconstruct_flux(const Problem &problem, const Discretization &discretization,
                               const Vector &u, const BoundWeights &weights,
                               const Interruption &interruption)
{
  return Reconstruction(problem, discretization, u, weights, interruption).run();
}
} // namespace fixfem
