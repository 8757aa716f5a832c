#include <fixfem/base/ranks.h>
#include <fixfem/base/text.h>
#include <fixfem/linear/multigrid.h>

#include <Epetra_CrsMatrix.h>
#include <Epetra_Export.h>
#include <Epetra_Map.h>
#include <Epetra_MpiComm.h>
#include <Epetra_Vector.h>
#include <ml_MultiLevelPreconditioner.h>

#include <numeric>

namespace fixfem
{
namespace
{
double knob(const char *n, double d)
{
  return std::getenv(n) ? std::atof(std::getenv(n)) : d;
}
Teuchos::ParameterList multigrid_parameters()
{
  Teuchos::ParameterList list;
  ML_Epetra::SetDefaults("SA", list);
  list.set("ML output", int(knob("MLOUT", 0)));
  list.set("max levels", 20);
  // The threshold makes the aggregates follow the strong couplings across thin cells.
  list.set("aggregation: type", "Uncoupled");
  list.set("aggregation: threshold", knob("THR", 0.05));
  list.set("eigen-analysis: type", "Anorm");
  // Smoothing the first prolongation would take a third of the set-up, which serves few iterations.
  list.set("aggregation: smoothing sweeps (level 0)", int(knob("S0", 0)));
  list.set("smoother: type", "symmetric Gauss-Seidel");
  list.set("smoother: sweeps", int(knob("SW", 1)));
  list.set("coarse: max size", 500);
  if (const char *x = std::getenv("MLX"))
    for (auto &it : split(x, ';'))
    {
      auto kv = split(it, '=');
      if (kv[1][0] == 'i')
        list.set(kv[0], std::stoi(kv[1].substr(1)));
      else if (kv[1][0] == 'b')
        list.set(kv[0], kv[1] == "b1");
      else if (to_number(kv[1]))
        list.set(kv[0], *to_number(kv[1]));
      else
        list.set(kv[0], kv[1]);
    } // KNOB
  return list;
}
} // namespace

struct Multigrid::Hierarchy
{

  std::unique_ptr<Epetra_CrsMatrix> matrix;
  std::unique_ptr<ML_Epetra::MultiLevelPreconditioner> cycle;
};

Multigrid::Multigrid(const DofMap &dofs, SparseRows rows) : hierarchy(std::make_unique<Hierarchy>())
{
  ranks::require_mpi();
  const Epetra_MpiComm communicator(MPI_COMM_WORLD);
  const auto n_local = static_cast<int>(dofs.n_local());
  std::vector<int> numbers(n_local), sizes(n_local);
  for (int i = 0; i < n_local; ++i)
  {
    numbers[i] = static_cast<int>(dofs.partitioner->local_to_global(i));
    sizes[i] = rows.starts[i + 1] - rows.starts[i];
  }
  const Epetra_Map owned(-1, static_cast<int>(dofs.n_owned()), 0, communicator);
  const Epetra_Map local =
    ranks::count() == 1 ? owned : Epetra_Map(-1, n_local, numbers.data(), 0, communicator);

  auto matrix = std::make_unique<Epetra_CrsMatrix>(Copy, local, local, sizes.data(), true);
  for (int i = 0; i < n_local; ++i)
    matrix->InsertMyValues(i, sizes[i], rows.values.data() + rows.starts[i],
                           rows.columns.data() + rows.starts[i]);
  rows = {};
  matrix->FillComplete(owned, owned);
  if (ranks::count() > 1)
  {
    auto summed = std::make_unique<Epetra_CrsMatrix>(Copy, owned, sizes.data());
    summed->Export(*matrix, Epetra_Export(local, owned), Add);
    summed->FillComplete();
    matrix = std::move(summed);
  }
  hierarchy->matrix = std::move(matrix);
  hierarchy->cycle = std::make_unique<ML_Epetra::MultiLevelPreconditioner>(*hierarchy->matrix,
                                                                           multigrid_parameters());
}

Multigrid::~Multigrid() = default;

void Multigrid::apply(const Vector &functional, Vector &function) const
{
  // Epetra has no view of constant data.
  const Epetra_Vector in(View, hierarchy->matrix->RangeMap(),
                         const_cast<double *>(functional.begin()));
  Epetra_Vector out(View, hierarchy->matrix->DomainMap(), function.begin());
  hierarchy->cycle->ApplyInverse(in, out);
}
} // namespace fixfem
