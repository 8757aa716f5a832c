#include <fixfem/base/rounding.h>
#include <fixfem/expression/difference_quotient.h>

#include <cmath>
#include <numeric>

namespace fixfem
{
namespace
{
/// The cube root of the rounding, which is best for a function that varies over the length 1.
constexpr double first_difference_step = 6e-6;
/// Each step is so much shorter than the last. With a whole factor, two differences of rounding
/// errors could agree by chance. So many steps reach concentrations of 1e-20.
constexpr double shortening = 4 * M_PI;
constexpr int most_shortenings = 20;
/// Two differences agree to this part of their size, or to the rounding of f over the step.
constexpr double agreement_of_differences = 1e-8;

/// The differences at one point with a step and with the next one.
struct TwoDifferences
{
  double coarse, fine;
  /// What rounding may add to the second.
  double noise;

  bool agree() const
  {
    return std::isfinite(noise) &&
           std::abs(coarse - fine) <= agreement_of_differences * std::abs(fine) + noise;
  }
};

/// For some of the points, in one call of f. The step is a share of the first one.
std::vector<TwoDifferences> two_differences(const ArrayCallable &f, const unsigned int k,
                                            const std::array<const double *, 4> &arguments,
                                            const std::vector<std::size_t> &points,
                                            const double share)
{
  const std::array<double, 4> sides = {1, -1, 1 / shortening, -1 / shortening};
  std::array<std::vector<double>, 4> moved;
  for (unsigned int v = 0; v < 4; ++v)
    for (const std::size_t i : points)
    {
      const double centre = arguments[v][i],
                   step = share * first_difference_step * std::max(1., std::abs(centre));
      for (const double side : sides)
        moved[v].push_back(v == k ? centre + side * step : centre);
    }
  std::vector<double> values(moved[0].size());
  f({moved[0].data(), moved[1].data(), moved[2].data(), moved[3].data()}, values.size(),
    values.data());

  std::vector<TwoDifferences> result(points.size());
  for (std::size_t j = 0; j < points.size(); ++j)
  {
    const double *const x = &moved[k][4 * j], *const y = &values[4 * j];
    const double fine = (y[2] - y[3]) / (x[2] - x[3]);
    result[j] = {(y[0] - y[1]) / (x[0] - x[1]), fine,
                 rounding::of_coordinate * (std::abs(y[2]) + std::abs(x[2] * fine)) /
                   (x[2] - x[3])};
  }
  return result;
}
} // namespace

ArrayCallable difference_quotient(const ArrayCallable &f, const unsigned int k)
{
  return [f, k](const std::array<const double *, 4> &arguments, const std::size_t n,
                double *const slopes)
  {
    std::vector<std::size_t> open(n);
    std::iota(open.begin(), open.end(), 0);
    double share = 1;
    // Where no two agree, as at a jump, the first difference stays.
    for (int i = 0; i <= most_shortenings && !open.empty(); ++i, share /= shortening)
    {
      const std::vector<TwoDifferences> found = two_differences(f, k, arguments, open, share);
      std::size_t n_left = 0;
      for (std::size_t j = 0; j < found.size(); ++j)
      {
        const std::size_t point = open[j];
        if (i == 0 || found[j].agree())
          slopes[point] = found[j].coarse;
        // A step that does not change f, or hardly changes its argument, is lost in rounding.
        const bool can_shrink =
          found[j].fine != 0 && share * first_difference_step >
                                  rounding::of_file * std::min(1., std::abs(arguments[k][point]));
        if (!found[j].agree() && can_shrink)
          open[n_left++] = point;
      }
      open.resize(n_left);
    }
  };
}
} // namespace fixfem
