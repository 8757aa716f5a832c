#include <fixfem/linear/epetra_matrix.h>
#include <fixfem/linear/trilinos_amg.h>

#include <Epetra_CrsMatrix.h>
#include <Epetra_Vector.h>
#include <ml_MultiLevelPreconditioner.h>

namespace fixfem
{
namespace
{
Teuchos::ParameterList parameters()
{
  Teuchos::ParameterList list;
  ML_Epetra::SetDefaults("SA", list);
  list.set("ML output", 0);
  list.set("max levels", 20);
  list.set("aggregation: type", "Uncoupled");
  // The threshold makes the aggregates follow the strong couplings across thin cells.
  list.set("aggregation: threshold", 0.05);
  // The other estimates of the spectrum start from random vectors, and would differ between runs.
  list.set("eigen-analysis: type", "Anorm");
  list.set("smoother: type", "symmetric Gauss-Seidel");
  list.set("smoother: sweeps", 1);
  list.set("coarse: max size", 1000);
  return list;
}
} // namespace

struct TrilinosAmg::Hierarchy
{
  std::unique_ptr<Epetra_CrsMatrix> matrix;
  std::unique_ptr<ML_Epetra::MultiLevelPreconditioner> cycle;
};

TrilinosAmg::TrilinosAmg(const SparseRows &rows, const std::vector<int> &numbers,
                         const std::size_t n_owned)
  : hierarchy(std::make_unique<Hierarchy>())
{
  hierarchy->matrix = make_epetra_matrix(rows, numbers, n_owned);
  hierarchy->cycle =
    std::make_unique<ML_Epetra::MultiLevelPreconditioner>(*hierarchy->matrix, parameters());
}

TrilinosAmg::~TrilinosAmg() = default;

void TrilinosAmg::apply(std::vector<double> &right_side, std::vector<double> &solution) const
{
  const Epetra_Vector in(Copy, hierarchy->matrix->RangeMap(), right_side.data());
  Epetra_Vector out(hierarchy->matrix->DomainMap());
  hierarchy->cycle->ApplyInverse(in, out);
  out.ExtractCopy(solution.data());
}
} // namespace fixfem
