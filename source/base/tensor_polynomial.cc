#include <fixfem/base/tensor_polynomial.h>

#include <boost/math/special_functions/binomial.hpp>

#include <algorithm>
#include <map>

namespace fixfem
{
namespace
{
/// Applies a matrix along one direction; `inner` is the product of the extents before it.
std::vector<double> along(const SmallMatrix &matrix, const std::size_t inner,
                          const std::vector<double> &in)
{
  const std::size_t outer = in.size() / (inner * matrix.columns);
  std::vector<double> out(outer * matrix.rows * inner);
  for (std::size_t o = 0; o < outer; ++o)
    for (std::size_t r = 0; r < matrix.rows; ++r)
      for (std::size_t i = 0; i < inner; ++i)
      {
        // Each matrix here keeps constants. Working on differences keeps them exactly.
        const double *const line = &in[o * matrix.columns * inner + i];
        double sum = 0;
        for (std::size_t c = 1; c < matrix.columns; ++c)
          sum += matrix(r, c) * (line[c * inner] - line[0]);
        out[(o * matrix.rows + r) * inner + i] = line[0] + sum;
      }
  return out;
}

const std::vector<double> &unit_nodes(const unsigned int degree)
{
  static const std::vector<double> middle = {0.5};
  return degree == 0 ? middle : lobatto_rule(degree).points;
}

std::vector<double> placed(std::vector<double> line, const SubBox &box, const unsigned int k)
{
  for (double &t : line)
    t = box.at(k, t);
  return line;
}
} // namespace

GridLines TensorPolynomial::nodes(const Degrees &degrees, const SubBox &box)
{
  return {placed(unit_nodes(degrees[0]), box, 0), placed(unit_nodes(degrees[1]), box, 1),
          placed(unit_nodes(degrees[2]), box, 2)};
}

GridLines TensorPolynomial::gauss_points(const Degrees &degrees, const unsigned int n,
                                         const SubBox &box)
{
  GridLines grid;
  for (unsigned int k = 0; k < 3; ++k)
    grid[k] = placed(gauss_rule(degrees[k] == 0 ? 1 : n).points, box, k);
  return grid;
}

TensorPolynomial TensorPolynomial::fit(const Degrees &degrees, const unsigned int n,
                                       std::vector<double> samples)
{
  thread_local std::map<std::pair<unsigned int, unsigned int>, SmallMatrix> matrices;
  TensorPolynomial result{degrees, std::move(samples)};
  for (unsigned int k = 0; k < 3; ++k)
    if (degrees[k] > 0)
    {
      SmallMatrix &matrix = matrices[{degrees[k], n}];
      if (matrix.rows == 0)
        matrix = least_squares(lagrange_values(unit_nodes(degrees[k]), gauss_rule(n).points),
                               gauss_rule(n).weights);
      result.values = along(matrix, stride(degrees, k), result.values);
    }
  return result;
}

std::vector<double> TensorPolynomial::at(const GridLines &grid) const
{
  std::vector<double> result = values;
  std::size_t inner = 1;
  for (unsigned int k = 0; k < 3; inner *= grid[k++].size())
    if (degrees[k] > 0 || grid[k].size() > 1)
      result = along(lagrange_values(unit_nodes(degrees[k]), grid[k]), inner, result);
  return result;
}

std::vector<double> TensorPolynomial::bernstein() const
{
  std::vector<double> result = values;
  for (unsigned int k = 0; k < 3; ++k)
    if (degrees[k] > 1)
      result = along(to_bernstein(degrees[k]), stride(degrees, k), result);
  return result;
}

unsigned int TensorPolynomial::steepest_direction() const
{
  std::array<double, 3> changes = {-1, -1, -1};
  for (unsigned int k = 0; k < 3; ++k)
    for (std::size_t i = 0, step = stride(degrees, k); i < values.size(); ++i)
      if (i / step % (degrees[k] + 1) > 0)
        changes[k] = std::fmax(changes[k], std::abs(values[i] - values[i - step]));
  return static_cast<unsigned int>(std::max_element(changes.begin(), changes.end()) -
                                   changes.begin());
}

const SmallMatrix &to_bernstein(const unsigned int degree)
{
  thread_local std::map<unsigned int, SmallMatrix> matrices;
  SmallMatrix &matrix = matrices[degree];
  if (matrix.rows == 0)
  {
    SmallMatrix values(degree + 1, degree + 1);
    for (unsigned int q = 0; q <= degree; ++q)
      for (unsigned int j = 0; j <= degree; ++j)
      {
        const double t = unit_nodes(degree)[q];
        values(q, j) = boost::math::binomial_coefficient<double>(degree, j) * std::pow(t, j) *
                       std::pow(1 - t, degree - j);
      }
    matrix = values.inverse();
  }
  return matrix;
}

SmallMatrix least_squares(const SmallMatrix &basis, const std::vector<double> &weights)
{
  const SmallMatrix weighted = basis.scaled_rows(weights).transposed();
  return (weighted * basis).inverse() * weighted;
}
} // namespace fixfem
