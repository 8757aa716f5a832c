#pragma once

#include <fixfem/discretization/space.h>

namespace fixfem
{
/// One small matrix for each cell of a block of a DofMap, all with the same sparsity.
struct BlockMatrices
{
  double *of(const std::size_t cell) { return &values[(cell - first_cell) * columns.size()]; }
  const double *of(const std::size_t cell) const
  {
    return &values[(cell - first_cell) * columns.size()];
  }

  std::size_t first_cell = 0;
  /// Row i has the entries from starts[i] to starts[i + 1]. A row without any has been eliminated.
  std::vector<unsigned int> starts = {0}, columns;
  std::vector<double> values;
};

/// Those of all blocks.
struct CellMatrices
{
  std::size_t block_of(const std::size_t cell) const
  {
    std::size_t block = blocks.size() - 1;
    while (blocks[block].first_cell > cell)
      --block;
    return block;
  }

  std::vector<BlockMatrices> blocks;
};

class InnerElimination;

/// A linear operator as a sum over cells and boundary faces, with no matrix stored.
struct CellOperator
{
  /// Maps the coefficients of a batch to its integrals. Each thread makes its own.
  using Kernel = std::function<void(const Batch &batch, const double *in, double *out)>;

  const FlatMesh &mesh;
  const DofMap &dofs;
  /// For the cells with the degree of this one.
  std::function<Kernel(std::size_t cell)> cell_kernel;
  /// For the wall with this place in the mesh's list; empty if it has no term.
  std::function<Kernel(std::size_t wall)> wall_kernel;
  /// Fills the matrices of a batch, by columns, with the nodes in that order and the cells in the
  /// lanes.
  using Assembler = std::function<void(const Batch &batch, const std::vector<unsigned int> &nodes,
                                       double *matrices)>;
  /// A faster way to the matrices of the cells with the degree of this one, if there is any.
  std::function<Assembler(std::size_t cell)> cell_assembler = [](std::size_t)
  { return Assembler(); };

  /// The function must be distributed. The result is zero at the fixed unknowns.
  void apply(const Vector &function, Vector &functional) const;

  /// The dense matrices of the cells, with the terms of their boundary faces.
  /// With `inner`, what is left of them once it has eliminated the nodes inside the cells.
  CellMatrices matrices(InnerElimination *inner = nullptr) const;
};

/// A sparse matrix by rows, in the local numbering of a DofMap, with unsorted columns.
struct SparseRows
{
  std::vector<int> starts, columns;
  std::vector<double> values;
};

enum class MatrixPart
{
  whole,
  upper_triangle
};

/// The sum of this rank's cell matrices, with the hanging nodes eliminated. The row and column of a
/// hanging or fixed unknown are those of the identity.
SparseRows assemble(const DofMap &dofs, CellMatrices matrices, MatrixPart part = MatrixPart::whole);

/// Nearly the reciprocal diagonal of that matrix, over all ranks; zero at the constrained unknowns.
/// `cell_diagonal(cell, i)` is an entry on the diagonal of a cell matrix.
Vector inverse_diagonal(const DofMap &dofs,
                        const std::function<double(std::size_t, unsigned int)> &cell_diagonal);

Vector inverse_diagonal(const DofMap &dofs, const CellMatrices &matrices);
} // namespace fixfem
