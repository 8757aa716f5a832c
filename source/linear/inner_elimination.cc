#include <fixfem/base/simd.h>
#include <fixfem/discretization/space.h>
#include <fixfem/linear/cholesky.h>
#include <fixfem/linear/inner_elimination.h>

namespace fixfem
{
namespace
{
constexpr unsigned int least_degree = 3;

/// The numbers of a batch at one point.
struct [[gnu::may_alias]] Lanes
{
  void operator*=(const Lanes &factor)
  {
#pragma omp simd
    for (unsigned int l = 0; l < lanes; ++l)
      entries[l] *= factor.entries[l];
  }

  double &operator[](const unsigned int lane)
  {
    return entries[lane];
  }

  std::array<double, lanes> entries;
};

/// The pointers must be parameters: `auto` would forget that they need no alignment.
template <typename Register>
void subtract_parts(const typename Register::Type *a, const typename Register::Type *b,
                    const std::size_t n, typename Register::Type *target)
{
  using Part = typename Register::Type;
  constexpr std::size_t parts = sizeof(Lanes) / sizeof(Part), last = parts - 1;
  // Separate sums hide the latency of the additions. With one part, the last is the first.
  Part even{}, odd{}, last_even{}, last_odd{};
  for (std::size_t k = 0; k + 1 < n; k += 2, a += 2 * parts, b += 2 * parts)
  {
    even += a[0] * b[0];
    odd += a[parts] * b[parts];
    last_even += a[last] * b[last];
    last_odd += a[parts + last] * b[parts + last];
  }
  if (n % 2 != 0)
  {
    even += a[0] * b[0];
    last_even += a[last] * b[last];
  }

  target[0] -= even + odd;
  if constexpr (last > 0)
    target[last] -= last_even + last_odd;
}

template <typename Register>
void subtract_product_in(const Lanes *a, const Lanes *b, const std::size_t n, Lanes *target)
{
  using Part = typename Register::Type;
  subtract_parts<Register>(reinterpret_cast<const Part *>(a), reinterpret_cast<const Part *>(b), n,
                           reinterpret_cast<Part *>(target));
}

/// Subtracts the scalar product of two rows of length n from `target`.
void subtract_product(const Lanes *a, const Lanes *b, const std::size_t n, Lanes *target)
{
  has_wide_registers() ? subtract_product_in<WideRegister>(a, b, n, target)
                       : subtract_product_in<NarrowRegister>(a, b, n, target);
}

/// Returns whether all pivots are positive.
FIXFEM_VECTORIZED
bool factorize(Lanes *a, const std::size_t n, const std::size_t n_inner)
{
  bool is_positive = true;
  // Taking some rows at a time reads the earlier ones less often.
  constexpr std::size_t rows_at_a_time = 8;
  for (std::size_t first = 0; first < n; first += rows_at_a_time)
    for (std::size_t j = 0, last = std::min(n, first + rows_at_a_time); j < last; ++j)
      for (std::size_t i = std::max(j, first); i < last; ++i)
      {
        subtract_product(&a[i * n], &a[j * n], std::min(j, n_inner), &a[i * n + j]);
        if (j >= n_inner)
          a[j * n + i] = a[i * n + j];
        else if (i > j)
          a[i * n + j] *= a[j * n + j];
        else
          for (unsigned int l = 0; l < lanes; ++l)
          {
            is_positive = is_positive && a[i * n + i][l] > 0;
            a[i * n + i][l] = 1 / std::sqrt(a[i * n + i][l]);
          }
      }
  return is_positive;
}

/// Replaces the inner entries b by y = L^-1 b, and the others by what y adds to their right side.
FIXFEM_VECTORIZED
void forward(const Lanes *rows, const std::size_t n, const std::size_t n_inner, Lanes *x)
{
  for (std::size_t i = 0; i < n; ++i)
  {
    if (i >= n_inner)
      x[i] = Lanes{};
    subtract_product(&rows[i * n_inner], x, std::min(i, n_inner), &x[i]);
    if (i < n_inner)
      x[i] *= rows[i * n_inner + i];
  }
}

FIXFEM_VECTORIZED
void backward(const Lanes *rows, const std::size_t n, const std::size_t n_inner, Lanes *x)
{
  for (std::size_t i = n; i-- > 0;)
  {
    if (i < n_inner)
      x[i] *= rows[i * n_inner + i];
    const Lanes value = x[i];
    for (std::size_t k = 0; k < std::min(i, n_inner); ++k)

#pragma omp simd
      for (unsigned int l = 0; l < lanes; ++l)
        x[k][l] -= rows[i * n_inner + k].entries[l] * value.entries[l];
  }
}
} // namespace

InnerElimination::InnerElimination(const CellOperator &cell_operator)
  : mesh(cell_operator.mesh), dofs(cell_operator.dofs), chunks(dofs.n_chunks())
{
}

bool InnerElimination::eliminates(const std::size_t cell, unsigned int node) const
{
  const unsigned int degree = dofs.degree_of(cell);
  for (unsigned int k = 0; k < mesh.dim; ++k, node /= degree + 1)
    if (node % (degree + 1) % degree == 0)
      return false;
  return degree >= least_degree;
}

std::size_t InnerElimination::n_kept(const FlatMesh &mesh, const DofMap &dofs)
{
  std::size_t count = dofs.n_owned();
  for (const auto &[begin, end] : dofs.blocks)
    if (const unsigned int degree = dofs.degree_of(begin); degree >= least_degree)
      count -= (end - begin) * power(degree - 1, mesh.dim) *
               (dofs.on(begin).size / power(degree + 1, mesh.dim));
  return count;
}

void InnerElimination::eliminate(const Batch &batch, const std::vector<unsigned int> &order,
                                 const std::size_t n_inner, std::vector<double> &matrix)
{
  const std::size_t n = order.size();
  if (!factorize(reinterpret_cast<Lanes *>(matrix.data()), n, n_inner))
    throw NotPositiveDefinite();
  Factors &factors = chunks[dofs.chunk_of(batch.first)];
  factors.order = order;
  factors.n_inner = n_inner;
  std::vector<double> &rows = factors.batches.emplace_back();
  rows.reserve(n * n_inner * lanes);
  for (std::size_t i = 0; i < n; ++i)
    rows.insert(rows.end(), &matrix[i * n * lanes], &matrix[(i * n + n_inner) * lanes]);
}

template <typename Work>
void InnerElimination::for_factors(const Vector &vector, const Work &work) const
{
  dofs.for_chunks_apart(
    [&](const std::size_t begin, const std::size_t end)
    {
      const Factors &factors = chunks[dofs.chunk_of(begin)];
      std::vector<double> local(factors.order.size() * lanes);
      for (std::size_t b = 0; b < factors.batches.size(); ++b)
      {
        const Batch batch(begin + b * lanes, end);
        for (unsigned int l = 0; l < lanes; ++l)
        {
          const DofMap::OnCell cell = dofs.on(batch.cells[l]);
          for (std::size_t i = 0; i < factors.order.size(); ++i)
            local[i * lanes + l] = vector.begin()[cell[factors.order[i]]];
        }
        work(factors, batch, factors.batches[b].data(), local.data());
      }
    });
}

void InnerElimination::reduce(Vector &functional) const
{
  for_factors(functional,
              [&](const Factors &factors, const Batch &batch, const double *rows, double *local)
              {
                forward(reinterpret_cast<const Lanes *>(rows), factors.order.size(),
                        factors.n_inner, reinterpret_cast<Lanes *>(local));
                for (unsigned int l = 0; l < batch.size; ++l)
                  for (std::size_t i = 0; i < factors.order.size(); ++i)
                  {
                    double &entry = functional.begin()[dofs.on(batch.cells[l])[factors.order[i]]];
                    entry = local[i * lanes + l] + (i < factors.n_inner ? 0 : entry);
                  }
              });
  dofs.condense(functional);
  dofs.zero_fixed(functional);
}

void InnerElimination::complete(Vector &function) const
{
  for_factors(function,
              [&](const Factors &factors, const Batch &batch, const double *rows, double *local)
              {
                backward(reinterpret_cast<const Lanes *>(rows), factors.order.size(),
                         factors.n_inner, reinterpret_cast<Lanes *>(local));
                for (unsigned int l = 0; l < batch.size; ++l)
                  for (std::size_t i = 0; i < factors.n_inner; ++i)
                    function.begin()[dofs.on(batch.cells[l])[factors.order[i]]] =
                      local[i * lanes + l];
              });
}
} // namespace fixfem
