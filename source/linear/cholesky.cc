#include <fixfem/base/assertion.h>
#include <fixfem/linear/cholesky.h>

#include <cholmod.h>

namespace fixfem
{
struct Cholesky::Factor
{
  Factor()
  {
    cholmod_start(&common);
    common.print = 0;
    common.supernodal = CHOLMOD_SIMPLICIAL;
    common.final_ll = 1;
    common.nmethods = 1;
    common.method[0].ordering = CHOLMOD_AMD;
  }

  ~Factor()
  {
    cholmod_free_factor(&lower, &common);
    cholmod_finish(&common);
  }

  Factor(const Factor &) = delete;
  Factor &operator=(const Factor &) = delete;

  void check() const
  {
    if (common.status == CHOLMOD_NOT_POSDEF)
      throw NotPositiveDefinite();
    if (common.status < CHOLMOD_OK)
      throw std::runtime_error(
        "the Cholesky factor does not fit into memory. Set `Linear solver = amg`");
  }

  /// Does what cholmod_factorize() does, some rows at a time.
  void factorize(cholmod_sparse &matrix, const Pivots pivots, const Interruption &interruption)
  {
    const auto release = [this](cholmod_sparse *sparse) { cholmod_free_sparse(&sparse, &common); };
    const std::unique_ptr<cholmod_sparse, decltype(release)> permuted(
      cholmod_ptranspose(&matrix, 2, static_cast<int *>(lower->Perm), nullptr, 0, &common),
      release);
    check();
    common.grow2 = 0;
    lower->is_ll = pivots == Pivots::positive ? 1 : 0;
    constexpr std::size_t rows_at_a_time = 256;
    std::array<double, 2> shift{};
    for (std::size_t first = 0; first < matrix.nrow; first += rows_at_a_time)
    {
      interruption.check();
      cholmod_rowfac(permuted.get(), nullptr, shift.data(), first,
                     std::min(first + rows_at_a_time, matrix.nrow), lower, &common);
      check();
    }
  }

  cholmod_common common{};
  cholmod_factor *lower = nullptr;
};

Cholesky::Cholesky(const CellOperator &cell_operator, const Interruption &interruption,
                   const Pivots pivots)
  : dofs(cell_operator.dofs), inner(cell_operator), factor(std::make_unique<Factor>())
{
  CellMatrices matrices =
    cell_operator.matrices(pivots == Pivots::signed_everywhere ? nullptr : &inner);
  interruption.check();
  SparseRows rows = assemble(dofs, std::move(matrices), MatrixPart::upper_triangle);
  interruption.check();

  cholmod_sparse matrix{};
  matrix.nrow = matrix.ncol = dofs.n_local();
  matrix.nzmax = rows.values.size();
  matrix.p = rows.starts.data();
  matrix.i = rows.columns.data();
  matrix.x = rows.values.data();
  matrix.stype = -1;
  matrix.itype = CHOLMOD_INT;
  matrix.xtype = CHOLMOD_REAL;
  matrix.dtype = CHOLMOD_DOUBLE;
  matrix.packed = 1;

  factor->lower = cholmod_analyze(&matrix, &factor->common);
  factor->check();
  factor->factorize(matrix, pivots, interruption);
}

Cholesky::~Cholesky() = default;

unsigned int Cholesky::n_negative_pivots() const
{
  // The first entry of each column is its pivot.
  const cholmod_factor &lower = *factor->lower;
  const auto *const starts = static_cast<const int *>(lower.p);
  const auto *const entries = static_cast<const double *>(lower.x);
  return std::count_if(starts, starts + lower.n,
                       [&](const int start) { return entries[start] < 0; });
}

void Cholesky::solve(const Vector &functional, Vector &function) const
{
  FIXFEM_ASSERT(functional.size() == dofs.n_global());
  function = functional;
  inner.reduce(function);
  cholmod_dense right_side{};
  right_side.nrow = right_side.nzmax = right_side.d = dofs.n_local();
  right_side.ncol = 1;
  right_side.x = function.begin();
  right_side.xtype = CHOLMOD_REAL;
  right_side.dtype = CHOLMOD_DOUBLE;

  cholmod_dense *solution = cholmod_solve(CHOLMOD_A, factor->lower, &right_side, &factor->common);
  factor->check();
  std::copy_n(static_cast<const double *>(solution->x), dofs.n_local(), function.begin());
  cholmod_free_dense(&solution, &factor->common);
  dofs.distribute(function);
  inner.complete(function);
}
} // namespace fixfem
