#include <fixfem/base/foreign.h>
#include <fixfem/linear/cholmod_workspace.h>
#include <fixfem/linear/sparse_factors.h>

// Debian's CHOLMOD starts four OpenMP threads for each small loop, whatever the user allows.
extern "C"
{
  [[gnu::weak]] int omp_get_max_active_levels();
  [[gnu::weak]] void omp_set_max_active_levels(int);
}

namespace fixfem
{
namespace
{
/// METIS takes as long for one entry of a pattern as a factorization for a tenth of so many
/// operations, and saves about half of them. It cannot save the second number from being too many.
constexpr double operations_worth_dissecting = 1e5, hopeless_operations = 3e13;
/// Fewer entries are factored in far less than a second.
constexpr std::size_t quickly_factored = 200000;

Elimination order_by(SparseRows &pattern, const double block_size, const int ordering)
{
  CholmodWorkspace work(CHOLMOD_SIMPLICIAL, ordering);
  cholmod_sparse matrix = CholmodWorkspace::view(pattern);
  work.lower = cholmod_analyze(&matrix, &work.common);
  if (work.common.status == CHOLMOD_NOT_INSTALLED)
    return {{}, infinity};
  work.check();
  const auto *const order = static_cast<const int *>(work.lower->Perm);
  return {{order, order + matrix.nrow}, work.common.fl * std::pow(block_size, 3)};
}
} // namespace

Elimination plan_elimination(const SparseRows &pattern, const double block_size,
                             const Ordering ordering)
{
  if (pattern.columns.empty())
    return {{}, 0};
  const auto copy = std::make_shared<SparseRows>(pattern);
  const auto best = std::make_shared<Elimination>();
  const auto plan = [copy, best, block_size, ordering]
  {
    *best = order_by(*copy, block_size, CHOLMOD_AMD);
    if (ordering == Ordering::best &&
        best->n_operations >
          operations_worth_dissecting * static_cast<double>(copy->columns.size()) &&
        best->n_operations < hopeless_operations)
    {
      const std::lock_guard lock(foreign_mutex);
      if (Elimination other = order_by(*copy, block_size, CHOLMOD_METIS);
          other.n_operations < best->n_operations)
        *best = std::move(other);
    }
  };
  pattern.columns.size() < quickly_factored ? plan() : Abandonment::wait_for(plan);
  return std::move(*best);
}

struct SparseFactors::Supernodes : CholmodWorkspace
{
  explicit Supernodes(std::vector<int> order)
    : CholmodWorkspace(CHOLMOD_AUTO, order.empty() ? CHOLMOD_AMD : CHOLMOD_GIVEN),
      order(std::move(order))
  {
    common.quick_return_if_not_posdef = 1;
  }

  void factorize(SparseRows &rows)
  {
    cholmod_sparse matrix = view(rows);
    lower = cholmod_analyze_p(&matrix, order.empty() ? nullptr : order.data(), nullptr, 0, &common);
    check();
    const bool has_openmp = omp_set_max_active_levels != nullptr;
    const int levels = has_openmp ? omp_get_max_active_levels() : 0;
    if (has_openmp)
      omp_set_max_active_levels(0);
    const std::lock_guard lock(foreign_mutex);
    cholmod_factorize(&matrix, lower, &common);
    if (has_openmp)
      omp_set_max_active_levels(levels);
    check();
  }

  std::vector<int> order;
};

SparseFactors::SparseFactors(SparseRows given, const Kind kind, std::vector<int> order)
  : size(given.starts.size() - 1)
{
  if (size == 0)
    return;
  const auto rows = std::make_shared<SparseRows>(std::move(given));
  try
  {
    if (kind != Kind::general)
    {
      const auto job = [made = cholesky = std::make_shared<Supernodes>(std::move(order)), rows]
      { made->factorize(*rows); };
      rows->columns.size() < quickly_factored ? job() : Abandonment::wait_for(job);
    }
  }
  catch (const NotPositiveDefinite &)
  {
    if (kind == Kind::positive)
      throw;
    cholesky.reset();
  }
  if (!cholesky)
    lu = SerialLu::of(rows);
}

void SparseFactors::solve(double *const entries) const
{
  if (cholesky)
    cholesky->solve(entries);
  else if (lu)
    lu->solve(std::vector(entries, entries + size).data(), entries);
}
} // namespace fixfem
