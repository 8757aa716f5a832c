#include <fixfem/base/foreign.h>
#include <fixfem/base/heap.h>
#include <fixfem/linear/epetra_matrix.h>
#include <fixfem/linear/trilinos_amg.h>

#include <Epetra_CrsMatrix.h>
#include <Epetra_Vector.h>
#include <ml_MultiLevelPreconditioner.h>

#include <cstdio>
#include <cstdlib>

namespace fixfem
{
namespace
{
Teuchos::ParameterList parameters()
{
  Teuchos::ParameterList list;
  check_trilinos(ML_Epetra::SetDefaults("SA", list), "SetDefaults");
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

/// When its memory runs out, ML prints a few words to standard output and calls exit(). While this
/// object lives, that also gives a message on standard error.
class ExitWatch
{
public:
  ExitWatch()
  {
    [[maybe_unused]] static const int is_registered = std::atexit(
      []
      {
        if (is_watching)
          std::fprintf(stderr, "error: Trilinos' multigrid has ended the program: %s\n",
                       out_of_memory);
      });
    is_watching = true;
  }
  ~ExitWatch() { is_watching = false; }
  ExitWatch(const ExitWatch &) = delete;
  ExitWatch &operator=(const ExitWatch &) = delete;

private:
  static inline thread_local bool is_watching = false;
};
} // namespace

struct TrilinosAmg::Hierarchy
{
  ~Hierarchy()
  {
    const std::lock_guard lock(foreign_mutex);
    cycle.reset();
    matrix.reset();
  }

  std::unique_ptr<Epetra_CrsMatrix> matrix;
  std::unique_ptr<ML_Epetra::MultiLevelPreconditioner> cycle;
};

TrilinosAmg::TrilinosAmg(const SparseRows &rows, const std::vector<int> &numbers,
                         const std::size_t n_owned)
  : hierarchy(std::make_unique<Hierarchy>())
{
  const std::lock_guard lock(foreign_mutex);
  hierarchy->matrix = make_epetra_matrix(rows, numbers, n_owned);
  const ExitWatch watch;
  hierarchy->cycle =
    std::make_unique<ML_Epetra::MultiLevelPreconditioner>(*hierarchy->matrix, parameters(), false);
  check_trilinos(hierarchy->cycle->ComputePreconditioner(), "ComputePreconditioner");
}

TrilinosAmg::~TrilinosAmg() = default;

void TrilinosAmg::apply(std::vector<double> &right_side, std::vector<double> &solution) const
{
  const std::lock_guard lock(foreign_mutex);
  const Epetra_Vector in(Copy, hierarchy->matrix->RangeMap(), right_side.data());
  Epetra_Vector out(hierarchy->matrix->DomainMap());
  check_trilinos(hierarchy->cycle->ApplyInverse(in, out), "ApplyInverse");
  check_trilinos(out.ExtractCopy(solution.data()), "ExtractCopy");
}
} // namespace fixfem
