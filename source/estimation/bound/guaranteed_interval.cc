#include <fixfem/base/ranks.h>
#include <fixfem/base/rounding.h>
#include <fixfem/discretization/kernels/cell_polynomials.h>
#include <fixfem/discretization/kernels/flux_values.h>
#include <fixfem/discretization/measures/functionals.h>
#include <fixfem/estimation/bound/data_remainder.h>
#include <fixfem/estimation/bound/guaranteed_interval.h>
#include <fixfem/problem/constants.h>

namespace fixfem
{
namespace
{
/// The quadrature may widen an interval by this share, and the norms of the slopes by that.
constexpr double quadrature_share = 1e-2, slope_accuracy = 1e-3;
/// With so many points beyond the degree, a smooth integrand needs no bisection.
constexpr unsigned int more_points = 8;

/// The integral of a datum and an upper bound of its L2 norm.
struct Integrals
{
  double value, uncertainty, norm;
};

/// The Gauss rule is exact for the polynomial that data_remainders() compares the datum with, and
/// for its square.
Integrals enclose_integrals(const Problem &problem, const Space &space, const Vector &u_h,
                            const Datum &datum, const double share)
{
  const unsigned int n = space.degree + more_points;
  const Tabulation rule(space.mesh, space.degree, reference_gauss_points(space.mesh, {}, n));
  FluxValues values(problem, space, rule);
  Field field = values.field();
  std::vector<double> sums(4);
  for_batches(0, space.mesh.n_owned,
              [&](const Batch &batch)
              {
                values.reinit(batch, u_h);
                datum.evaluate(values, field);
                sums[0] += total(values.integral(field), batch);
                sums[1] += total(values.integral(field, field), batch);
                sums[2] += total(values.integral(Field(values.size, 1.)), batch);
              });
  const double volume = ranks::sum(sums[2]), mean = std::sqrt(ranks::sum(sums[1]) / volume);
  for (const DataRemainder &cell :
       data_remainders(space, u_h, {datum, nullptr, n - 3, n, share * mean}, Interruption()))
    sums[3] += std::pow(cell.at_points + cell.proved, 2);
  ranks::sum(sums);
  return {sums[0], std::sqrt(volume * sums[3]), std::sqrt(sums[1]) + std::sqrt(sums[3])};
}
} // namespace

std::optional<Range> guaranteed_interval(const Problem &problem, const Space &space,
                                         const Vector &u_h, const Quantity &quantity,
                                         const double bound, const Norm &norm)
{
  if (quantity.combination)
  {
    std::vector<Range> parts;
    for (const Quantity &part : quantity.parts)
      if (const std::optional<Range> own =
            guaranteed_interval(problem, space, u_h, part, bound, norm))
        parts.push_back(*own);
      else
        return std::nullopt;
    return quantity.combination->enclose(parts);
  }
  // Only on boxes is the gradient a polynomial.
  if (quantity.kind != Quantity::Kind::integral ||
      (!quantity.regions.empty() && !problem.sources.empty()) || !quantity.integrand->is_linear ||
      (quantity.integrand->uses_gradient && !space.mesh.cartesian))
    return std::nullopt;
  u_h.update_ghost_values();
  const double share = quadrature_share * std::fmin(1, bound / norm(norms(space, u_h)));
  const Integrals own = enclose_integrals(problem, space, u_h, quantity.integrand->datum, share);
  const std::vector<Datum> slopes = quantity.integrand->slopes();
  // Friedrichs' inequality may use the gradient's part of the norm if the integrand does not.
  const double weight = norm.of_wave(slopes.size() == 1 ? friedrichs_eigenvalue(problem) : 0);
  double square = 0;
  for (std::size_t i = 0; i < slopes.size(); ++i)
    square += std::pow(enclose_integrals(problem, space, u_h, slopes[i], slope_accuracy).norm, 2) /
              (i == 0 ? weight : norm.epsilon);
  const double radius =
    std::sqrt(square) * bound + own.uncertainty + rounding::of_sum * std::abs(own.value);
  const Range interval{own.value - radius, own.value + radius};
  return interval.is_bounded() ? std::optional(interval) : std::nullopt;
}
} // namespace fixfem
