#pragma once

// For the library's own files only: it needs CHOLMOD's header.

#include <fixfem/base/foreign.h>
#include <fixfem/linear/cholesky.h>

#include <cholmod.h>

namespace fixfem
{
/// CHOLMOD's settings, with the factor that is made under them.
struct CholmodWorkspace
{
  explicit CholmodWorkspace(const int kind, const int ordering)
  {
    cholmod_start(&common);
    common.print = 0;
    common.supernodal = kind;
    common.final_ll = 1;
    common.nmethods = 1;
    common.method[0].ordering = ordering;
  }

  ~CholmodWorkspace()
  {
    cholmod_free_factor(&lower, &common);
    cholmod_finish(&common);
  }

  CholmodWorkspace(const CholmodWorkspace &) = delete;
  CholmodWorkspace &operator=(const CholmodWorkspace &) = delete;

  /// The upper triangle of some rows, which keep their data. Without values it is a pattern.
  static cholmod_sparse view(SparseRows &rows)
  {
    cholmod_sparse matrix{};
    matrix.nrow = matrix.ncol = rows.starts.size() - 1;
    matrix.nzmax = rows.columns.size();
    matrix.p = rows.starts.data();
    matrix.i = rows.columns.data();
    matrix.x = rows.values.data();
    matrix.stype = -1;
    matrix.itype = CHOLMOD_INT;
    matrix.xtype = rows.values.empty() ? CHOLMOD_PATTERN : CHOLMOD_REAL;
    matrix.dtype = CHOLMOD_DOUBLE;
    matrix.packed = 1;
    return matrix;
  }

  void check() const
  {
    if (common.status == CHOLMOD_NOT_POSDEF)
      throw NotPositiveDefinite();
    if (common.status < CHOLMOD_OK)
      throw std::runtime_error(
        "the Cholesky factor does not fit into memory. Set `Linear solver = amg`");
  }

  /// Replaces a right side by the solution.
  void solve(double *const entries)
  {
    cholmod_dense right_side{};
    right_side.nrow = right_side.nzmax = right_side.d = lower->n;
    right_side.ncol = 1;
    right_side.x = entries;
    right_side.xtype = CHOLMOD_REAL;
    right_side.dtype = CHOLMOD_DOUBLE;
    // Only supernodes go through BLAS.
    const auto lock = lower->is_super != 0 ? std::unique_lock(foreign_mutex)
                                           : std::unique_lock<std::recursive_mutex>();
    cholmod_dense *solution = cholmod_solve(CHOLMOD_A, lower, &right_side, &common);
    check();
    std::copy_n(static_cast<const double *>(solution->x), lower->n, entries);
    cholmod_free_dense(&solution, &common);
  }

  cholmod_common common{};
  cholmod_factor *lower = nullptr;
};
} // namespace fixfem
