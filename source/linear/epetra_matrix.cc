#include <fixfem/base/assertion.h>
#include <fixfem/base/communicator.h>
#include <fixfem/linear/epetra_matrix.h>

#include <Epetra_CrsMatrix.h>
#include <Epetra_Export.h>
#include <Epetra_Map.h>
#include <Epetra_MpiComm.h>

namespace fixfem
{
void check_trilinos(const int code, const char *const call)
{
  if (code < 0)
    throw std::runtime_error(std::string("Trilinos' ") + call + " failed with the code " +
                             std::to_string(code) +
                             ". The memory may be used up; lower `Maximum unknowns`");
}

std::unique_ptr<Epetra_CrsMatrix> make_epetra_matrix(const SparseRows &rows,
                                                     const std::vector<int> &numbers,
                                                     const std::size_t n_owned)
{
  FIXFEM_ASSERT(rows.starts.size() == numbers.size() + 1 && n_owned <= numbers.size());
  ranks::require_mpi();
  const Epetra_MpiComm communicator(ranks::communicator());
  const auto n_local = static_cast<int>(numbers.size());
  const Epetra_Map owned(-1, static_cast<int>(n_owned), 0, communicator);
  const Epetra_Map local =
    ranks::count() == 1 ? owned : Epetra_Map(-1, n_local, numbers.data(), 0, communicator);

  std::vector<int> sizes(numbers.size() + 1);
  for (int i = 0; i < n_local; ++i)
    sizes[i] = rows.starts[i + 1] - rows.starts[i];
  auto matrix = std::make_unique<Epetra_CrsMatrix>(Copy, local, local, sizes.data(), true);
  for (int i = 0; i < n_local; ++i)
    check_trilinos(matrix->InsertMyValues(i, sizes[i], rows.values.data() + rows.starts[i],
                                          rows.columns.data() + rows.starts[i]),
                   "InsertMyValues");
  check_trilinos(matrix->FillComplete(owned, owned), "FillComplete");
  if (ranks::count() > 1)
  {
    auto summed = std::make_unique<Epetra_CrsMatrix>(Copy, owned, sizes.data());
    check_trilinos(summed->Export(*matrix, Epetra_Export(local, owned), Add), "Export");
    check_trilinos(summed->FillComplete(), "FillComplete");
    matrix = std::move(summed);
  }
  return matrix;
}
} // namespace fixfem
