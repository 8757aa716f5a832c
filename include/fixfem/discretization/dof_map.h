#pragma once

#include <fixfem/mesh/flat_mesh.h>

#include <deal.II/lac/la_parallel_vector.h>

#include <functional>

namespace fixfem
{
/// The one vector type. A vector that is a function has valid entries at the hanging nodes; one
/// that is a functional, such as a residual, has zeros there.
using Vector = dealii::LinearAlgebra::distributed::Vector<double>;

/// The place of an unknown in this rank's part of a vector: the owned ones, then the ghosts.
using DofIndex = std::uint32_t;

/// Which entries of a vector belong to which cell, and the constraints among them.
struct DofMap
{
  /// Unknown rows[i] is the sum of weights[j] times unknown masters[j], over j from starts[i] to
  /// starts[i + 1].
  struct Hanging
  {
    std::vector<DofIndex> rows, masters;
    std::vector<std::size_t> starts = {0};
    std::vector<double> weights;
  };

  using Chunk = std::function<void(std::size_t begin, std::size_t end)>;

  std::size_t n_owned_cells = 0;
  unsigned int per_cell = 0;
  /// Those of cell c begin at c * per_cell, in the order of Points::nodes().
  std::vector<DofIndex> indices;
  std::shared_ptr<const dealii::Utilities::MPI::Partitioner> partitioner;
  Hanging hanging;
  /// The unknowns with Dirichlet values.
  std::vector<DofIndex> fixed;

  std::size_t n_global() const { return partitioner->size(); }
  std::size_t n_owned() const { return partitioner->locally_owned_size(); }
  std::size_t n_local() const { return n_owned() + partitioner->n_ghost_indices(); }

  Vector make_vector() const { return {partitioner}; }

  /// The coefficients of a batch. The vector's ghost entries must be current.
  void gather(const Vector &vector, const Batch &batch, double *local) const;
  void scatter_add(const double *local, const Batch &batch, Vector &vector) const;

  /// Makes a function of the independent entries: sets the hanging and the ghost entries.
  void distribute(Vector &function) const;

  /// Makes a functional of the sums of scatter_add().
  void condense(Vector &functional) const;

  void zero_fixed(Vector &vector) const;

  /// The owned cells are cut into chunks of this size, one task each.
  std::size_t chunk_size() const { return lanes * std::max<std::size_t>(2, 1024 / per_cell); }
  std::size_t n_chunks() const { return (n_owned_cells + chunk_size() - 1) / chunk_size(); }

  /// Runs the work on all chunks in parallel.
  void for_chunks(const Chunk &work) const;

  /// The same, but chunks that share an unknown never run at once, and always in the same order.
  void for_chunks_apart(const Chunk &work) const;

  /// Prepares for_chunks_apart().
  void color_chunks();

  /// The map of a field with n components and no Dirichlet values. In a cell the components follow
  /// one another; in a vector they alternate.
  DofMap with_components(unsigned int n) const;

private:
  std::vector<std::vector<std::size_t>> colors;
};
} // namespace fixfem
