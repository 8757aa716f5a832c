#include <fixfem/base/ranks.h>
#include <fixfem/linear/trilinos_amg.h>

#include <Epetra_CrsMatrix.h>
#include <Epetra_Export.h>
#include <Epetra_Map.h>
#include <Epetra_MpiComm.h>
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
  ranks::require_mpi();
  const Epetra_MpiComm communicator(MPI_COMM_WORLD);
  const auto n_local = static_cast<int>(numbers.size());
  const Epetra_Map owned(-1, static_cast<int>(n_owned), 0, communicator);
  const Epetra_Map local =
    ranks::count() == 1 ? owned : Epetra_Map(-1, n_local, numbers.data(), 0, communicator);

  std::vector<int> sizes(numbers.size() + 1);
  for (int i = 0; i < n_local; ++i)
    sizes[i] = rows.starts[i + 1] - rows.starts[i];
  auto matrix = std::make_unique<Epetra_CrsMatrix>(Copy, local, local, sizes.data(), true);
  for (int i = 0; i < n_local; ++i)
    matrix->InsertMyValues(i, sizes[i], rows.values.data() + rows.starts[i],
                           rows.columns.data() + rows.starts[i]);
  matrix->FillComplete(owned, owned);
  if (ranks::count() > 1)
  {
    auto summed = std::make_unique<Epetra_CrsMatrix>(Copy, owned, sizes.data());
    summed->Export(*matrix, Epetra_Export(local, owned), Add);
    summed->FillComplete();
    matrix = std::move(summed);
  }
  hierarchy->matrix = std::move(matrix);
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
