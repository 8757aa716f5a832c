#include <fixfem/base/assertion.h>
#include <fixfem/base/foreign.h>
#include <fixfem/base/polynomials.h>

#include <deal.II/base/polynomial.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/lac/full_matrix.h>
#include <deal.II/lac/lapack_full_matrix.h>

#include <map>
#include <mutex>

namespace fixfem
{
namespace
{
template <typename Quadrature>
const Rule &cached_rule(const unsigned int n)
{
  static std::mutex mutex;
  static std::map<unsigned int, Rule> rules;
  const std::lock_guard lock(mutex);
  Rule &rule = rules[n];
  if (rule.points.empty())
  {
    const Quadrature quadrature(n);
    for (const dealii::Point<1> &point : quadrature.get_points())
      rule.points.push_back(point[0]);
    rule.weights = quadrature.get_weights();
  }
  return rule;
}

SmallMatrix lagrange_table(const std::vector<double> &nodes, const std::vector<double> &points,
                           const bool slopes)
{
  SmallMatrix table(points.size(), nodes.size());
  const LagrangeBasis basis(nodes);
  std::vector<double> unwanted(nodes.size());
  for (std::size_t q = 0; q < points.size(); ++q)
    basis.evaluate(points[q], slopes ? unwanted.data() : &table(q, 0),
                   slopes ? &table(q, 0) : unwanted.data());
  return table;
}
} // namespace

const Rule &gauss_rule(const unsigned int n)
{
  FIXFEM_ASSERT(n > 0);
  return cached_rule<dealii::QGauss<1>>(n);
}

const Rule &lobatto_rule(const unsigned int degree)
{
  FIXFEM_ASSERT(degree > 0);
  return cached_rule<dealii::QGaussLobatto<1>>(degree + 1);
}

SmallMatrix SmallMatrix::transposed() const
{
  SmallMatrix result(columns, rows);
  for (std::size_t i = 0; i < rows; ++i)
    for (std::size_t j = 0; j < columns; ++j)
      result(j, i) = (*this)(i, j);
  return result;
}

namespace
{
std::optional<dealii::LAPACKFullMatrix<double>> for_lapack(const SmallMatrix &matrix)
{
  if (matrix.entries.empty() ||
      !std::all_of(matrix.entries.begin(), matrix.entries.end(),
                   [](const double entry) { return std::isfinite(entry); }))
    return std::nullopt;
  dealii::LAPACKFullMatrix<double> result(matrix.rows, matrix.columns);
  for (std::size_t i = 0; i < matrix.entries.size(); ++i)
    result(i / matrix.columns, i % matrix.columns) = matrix.entries[i];
  return result;
}
} // namespace

std::optional<SmallMatrix> SmallMatrix::solved_for(const SmallMatrix &right_sides) const
{
  auto factors = for_lapack(*this), solution = for_lapack(right_sides);
  if (!factors || !solution)
    return std::nullopt;
  try
  {
    const std::lock_guard lock(foreign_mutex);
    factors->compute_lu_factorization();
    factors->solve(*solution);
  }
  catch (const dealii::ExceptionBase &)
  {
    return std::nullopt;
  }
  SmallMatrix result = right_sides;
  for (std::size_t i = 0; i < result.entries.size(); ++i)
    result.entries[i] = (*solution)(i / result.columns, i % result.columns);
  return result;
}

std::vector<std::complex<double>> SmallMatrix::eigenvalues() const
{
  auto matrix = for_lapack(*this);
  std::vector<std::complex<double>> result(matrix ? rows : 0);
  if (!matrix)
    return result;
  const std::lock_guard lock(foreign_mutex);
  matrix->compute_eigenvalues();
  for (std::size_t i = 0; i < rows; ++i)
    result[i] = matrix->eigenvalue(i);
  return result;
}

SmallMatrix SmallMatrix::inverse() const
{
  FIXFEM_ASSERT(rows == columns && rows > 0);
  dealii::FullMatrix<double> matrix(rows, columns, entries.data());
  const std::lock_guard lock(foreign_mutex);
  matrix.gauss_jordan();
  SmallMatrix result(rows, columns);
  std::copy_n(&matrix(0, 0), entries.size(), result.entries.begin());
  return result;
}

SmallMatrix SmallMatrix::operator*(const SmallMatrix &other) const
{
  FIXFEM_ASSERT(columns == other.rows);
  SmallMatrix result(rows, other.columns);
  for (std::size_t i = 0; i < rows; ++i)
    for (std::size_t k = 0; k < columns; ++k)
      for (std::size_t j = 0; j < other.columns; ++j)
        result(i, j) += (*this)(i, k) * other(k, j);
  return result;
}

SmallMatrix SmallMatrix::scaled_rows(const std::vector<double> &factors) const
{
  FIXFEM_ASSERT(factors.size() == rows);
  SmallMatrix result = *this;
  for (std::size_t i = 0; i < entries.size(); ++i)
    result.entries[i] *= factors[i / columns];
  return result;
}

std::array<double, 2> lagrange(const std::vector<double> &nodes, const std::size_t j,
                               const double point)
{
  double value = 1, slope = 0, denominator = 1;
  for (std::size_t k = 0; k < nodes.size(); ++k)
    if (k != j)
    {
      slope = slope * (point - nodes[k]) + value;
      value *= point - nodes[k];
      denominator *= nodes[j] - nodes[k];
    }
  return {value / denominator, slope / denominator};
}

LagrangeBasis::LagrangeBasis(std::vector<double> given)
  : nodes(std::move(given)), denominators(nodes.size(), 1.)
{
  // The same products as in evaluate(), so that a polynomial is exactly 1 at its node.
  for (std::size_t j = 0; j < nodes.size(); ++j)
  {
    double before = 1, after = 1;
    for (std::size_t k = 0; k < j; ++k)
      before *= nodes[j] - nodes[k];
    for (std::size_t k = nodes.size() - 1; k > j; --k)
      after *= nodes[j] - nodes[k];
    denominators[j] = before * after;
  }
}

void LagrangeBasis::evaluate(const double point, double *const values, double *const slopes) const
{
  // The products of the factors before each node, times those of the factors after it.
  double value = 1, slope = 0;
  for (std::size_t j = 0; j < nodes.size(); ++j)
  {
    values[j] = value;
    slopes[j] = slope;
    slope = slope * (point - nodes[j]) + value;
    value *= point - nodes[j];
  }
  value = 1;
  slope = 0;
  for (std::size_t j = nodes.size(); j-- > 0;)
  {
    slopes[j] = (slopes[j] * value + values[j] * slope) / denominators[j];
    values[j] = values[j] * value / denominators[j];
    slope = slope * (point - nodes[j]) + value;
    value *= point - nodes[j];
  }
}

SmallMatrix lagrange_values(const std::vector<double> &nodes, const std::vector<double> &points)
{
  return lagrange_table(nodes, points, false);
}

SmallMatrix lagrange_slopes(const std::vector<double> &nodes, const std::vector<double> &points)
{
  return lagrange_table(nodes, points, true);
}

double jacobi(const unsigned int degree, const unsigned int alpha, const unsigned int beta,
              const double t)
{
  return dealii::Polynomials::jacobi_polynomial_value(degree, static_cast<int>(alpha),
                                                      static_cast<int>(beta), t);
}

SmallMatrix legendre_transform(const unsigned int n)
{
  const Rule &rule = gauss_rule(n);
  SmallMatrix matrix(n, n);
  for (unsigned int i = 0; i < n; ++i)
    for (unsigned int q = 0; q < n; ++q)
      matrix(i, q) =
        std::sqrt((2 * i + 1) * rule.weights[q]) * std::legendre(i, 2 * rule.points[q] - 1);
  return matrix;
}
} // namespace fixfem
