#include <fixfem/base/errors.h>
#include <fixfem/base/foreign.h>
#include <fixfem/base/interruption.h>
#include <fixfem/base/ranks.h>
#include <fixfem/linear/epetra_matrix.h>
#include <fixfem/linear/sparse_lu.h>

#include <Amesos_Klu.h>
#include <Epetra_CrsMatrix.h>
#include <Epetra_LinearProblem.h>
#include <Epetra_Vector.h>
#include <umfpack.h>

#include <numeric>

namespace fixfem
{
namespace
{
/// Fewer unknowns are factored in far less than a second.
constexpr std::size_t long_factorization = 5000;
const std::string no_factors = "a matrix is singular, or its LU factors do not fit into memory",
                  failed_solve = "the solve with the LU factors of a matrix failed";
} // namespace

class SerialLu::Umfpack
{
public:
  explicit Umfpack(const SparseRows &rows)
    : starts(rows.starts.size() + 1), indices(rows.columns.size()), values(indices.size())
  {
    // UMFPACK wants columns with ascending rows.
    const auto n = static_cast<SuiteSparse_long>(rows.starts.size() - 1);
    for (const int column : rows.columns)
      ++starts[column + 2];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    for (SuiteSparse_long row = 0; row < n; ++row)
      for (int i = rows.starts[row]; i < rows.starts[row + 1]; ++i)
      {
        const SuiteSparse_long place = starts[rows.columns[i] + 1]++;
        indices[place] = row;
        values[place] = rows.values[i];
      }

    umfpack_dl_defaults(control.data());
    control[UMFPACK_STRATEGY] = UMFPACK_STRATEGY_SYMMETRIC;
    // Newton's next step does what iterative refinement would.
    control[UMFPACK_IRSTEP] = 0;
    void *analysis = nullptr, *result = nullptr; // UMFPACK's handles have no type
    SuiteSparse_long status = umfpack_dl_symbolic(
      n, n, starts.data(), indices.data(), values.data(), &analysis, control.data(), nullptr);
    const std::lock_guard lock(foreign_mutex);
    if (status == UMFPACK_OK)
      status = umfpack_dl_numeric(starts.data(), indices.data(), values.data(), analysis, &result,
                                  control.data(), nullptr);
    umfpack_dl_free_symbolic(&analysis);
    numeric.reset(result, [](auto *handle) { umfpack_dl_free_numeric(&handle); });
    if (status != UMFPACK_OK)
      throw Divergence(no_factors);
  }

  bool solve(const double *right_side, double *solution) const
  {
    return umfpack_dl_solve(UMFPACK_A, starts.data(), indices.data(), values.data(), solution,
                            right_side, numeric.get(), control.data(), nullptr) == UMFPACK_OK;
  }

private:
  std::vector<SuiteSparse_long> starts, indices;
  std::vector<double> values;
  std::array<double, UMFPACK_CONTROL> control{};
  std::shared_ptr<void> numeric;
};

SerialLu::SerialLu(const SparseRows &rows) : umfpack(std::make_unique<Umfpack>(rows)) {}

SerialLu::~SerialLu() = default;

std::shared_ptr<const SerialLu> SerialLu::of(std::shared_ptr<const SparseRows> rows)
{
  const bool is_small = rows->starts.size() <= long_factorization;
  const auto result = std::make_shared<std::shared_ptr<const SerialLu>>();
  const auto factorize = [result, rows = std::move(rows)]
  { *result = std::make_shared<SerialLu>(*rows); };
  is_small ? factorize() : Abandonment::wait_for(factorize);
  return *result;
}

void SerialLu::solve(const double *right_side, double *solution) const
{
  if (!umfpack->solve(right_side, solution))
    throw Divergence(failed_solve);
}

struct SparseLu::Factors
{
  explicit Factors(std::unique_ptr<Epetra_CrsMatrix> given)
    : matrix(std::move(given)), right_side(matrix->RangeMap()), solution(matrix->DomainMap()),
      problem(matrix.get(), &solution, &right_side), klu(problem)
  {
  }

  std::unique_ptr<Epetra_CrsMatrix> matrix;
  Epetra_Vector right_side, solution;
  Epetra_LinearProblem problem;
  Amesos_Klu klu;
};

SparseLu::SparseLu(const CellOperator &cell_operator)
  : SparseLu(cell_operator.dofs, assemble(cell_operator.dofs, cell_operator.matrices()))
{
}

SparseLu::SparseLu(const DofMap &dofs, SparseRows rows) : dofs(dofs)
{
  if (ranks::count() == 1)
  {
    band = BandLu::of(rows);
    if (!band)
      serial_factors = SerialLu::of(std::make_shared<SparseRows>(std::move(rows)));
    return;
  }
  std::vector<int> numbers(dofs.n_local());
  for (DofIndex i = 0; i < numbers.size(); ++i)
    numbers[i] = static_cast<int>(dofs.partitioner->local_to_global(i));
  factors = std::make_unique<Factors>(make_epetra_matrix(rows, numbers, dofs.n_owned()));
  if (ranks::any(factors->klu.SymbolicFactorization() != 0) ||
      ranks::any(factors->klu.NumericFactorization() != 0))
    throw Divergence(no_factors);
}

SparseLu::~SparseLu() = default;

void SparseLu::solve(const Vector &functional, Vector &function) const
{
  function = 0;
  if (factors)
  {
    std::copy(functional.begin(), functional.end(), factors->right_side.Values());
    if (ranks::any(factors->klu.Solve() != 0))
      throw Divergence(failed_solve);
    std::copy_n(factors->solution.Values(), dofs.n_owned(), function.begin());
  }
  else if (band)
    band->solve(functional.begin(), function.begin());
  else
    serial_factors->solve(functional.begin(), function.begin());
  dofs.distribute(function);
}
} // namespace fixfem
