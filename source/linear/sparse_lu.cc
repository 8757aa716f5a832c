#include <fixfem/base/errors.h>
#include <fixfem/base/ranks.h>
#include <fixfem/linear/epetra_matrix.h>
#include <fixfem/linear/sparse_lu.h>

#include <Amesos_Klu.h>
#include <Epetra_CrsMatrix.h>
#include <Epetra_LinearProblem.h>
#include <Epetra_Vector.h>

namespace fixfem
{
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

SparseLu::SparseLu(const CellOperator &cell_operator) : dofs(cell_operator.dofs)
{
  std::vector<int> numbers(dofs.n_local());
  for (DofIndex i = 0; i < numbers.size(); ++i)
    numbers[i] = static_cast<int>(dofs.partitioner->local_to_global(i));
  factors = std::make_unique<Factors>(
    make_epetra_matrix(assemble(dofs, cell_operator.matrices()), numbers, dofs.n_owned()));
  if (ranks::any(factors->klu.SymbolicFactorization() != 0) ||
      ranks::any(factors->klu.NumericFactorization() != 0))
    throw Divergence("a matrix is singular, or its LU factors do not fit into memory");
}

SparseLu::~SparseLu() = default;

void SparseLu::solve(const Vector &functional, Vector &function) const
{
  std::copy(functional.begin(), functional.end(), factors->right_side.Values());
  if (ranks::any(factors->klu.Solve() != 0))
    throw Divergence("the solve with the LU factors of a matrix failed");
  function = 0;
  std::copy_n(factors->solution.Values(), dofs.n_owned(), function.begin());
  dofs.distribute(function);
}
} // namespace fixfem
