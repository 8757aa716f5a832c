#pragma once

#include <mutex>

namespace fixfem
{
/// Whoever calls a library that two threads cannot be in at once holds this, and runs no parallel
/// loop meanwhile. Debian's serial OpenBLAS gives wrong results then, and with it LAPACK and all
/// that uses them. ML and METIS keep state in global variables, and MPI serves one thread at a
/// time.
inline std::recursive_mutex foreign_mutex;
} // namespace fixfem
