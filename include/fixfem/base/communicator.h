#pragma once

#include <fixfem/base/ranks.h>

#include <deal.II/base/mpi.h>

namespace fixfem::ranks
{
/// The ranks that the calling thread works with: MPI_COMM_WORLD, unless it is within a Scope.
MPI_Comm communicator();

/// While one exists, the calling thread works with these ranks. What it makes must only be used
/// with the same ones. With MPI_COMM_SELF it works alone, whether MPI runs or not.
class Scope
{
public:
  explicit Scope(MPI_Comm ranks);
  ~Scope();
  Scope(const Scope &) = delete;
  Scope &operator=(const Scope &) = delete;

private:
  MPI_Comm outer;
};
} // namespace fixfem::ranks
