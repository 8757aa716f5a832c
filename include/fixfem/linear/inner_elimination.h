#pragma once

#include <fixfem/linear/cell_operator.h>

namespace fixfem
{
/// Static condensation of a symmetric, positive definite operator. The nodes inside a cell couple
/// to that cell alone, so a partial Cholesky factorization of its matrix removes them, for all
/// cells of a batch at once. At a high degree that leaves a small share of the unknowns.
class InnerElimination
{
public:
  explicit InnerElimination(const CellOperator &cell_operator);

  /// Whether a node of a cell is one of those. Below degree 3 they are too few to be worth it.
  bool eliminates(std::size_t cell, unsigned int node) const;
  /// How many unknowns of this rank are left.
  static std::size_t n_kept(const FlatMesh &mesh, const DofMap &dofs);

  /// Takes the matrices of a batch on the nodes `order`, by columns, and leaves the Schur
  /// complements of the first `n_inner` nodes in their last rows and columns. The batches of a
  /// chunk must come in their order. Throws NotPositiveDefinite.
  void eliminate(const Batch &batch, const std::vector<unsigned int> &order, std::size_t n_inner,
                 std::vector<double> &matrix);

  /// Turns a right side into that of the remaining unknowns. The inner entries then hold what
  /// complete() needs.
  void reduce(Vector &functional) const;
  /// Completes the solution, whose other entries must be distributed.
  void complete(Vector &function) const;

private:
  /// The first n_inner columns of the factor, by rows, for each batch of a chunk. The diagonal
  /// holds reciprocals.
  struct Factors
  {
    std::vector<unsigned int> order;
    std::size_t n_inner = 0;
    std::vector<std::vector<double>> batches;
  };

  /// Calls `work(factors, batch, rows, local)` with the entries of a vector on each batch.
  template <typename Work>
  void for_factors(const Vector &vector, const Work &work) const;

  const FlatMesh &mesh;
  const DofMap &dofs;

  std::vector<Factors> chunks;
};
} // namespace fixfem
