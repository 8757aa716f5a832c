#pragma once

#include <fixfem/adaptive/solver.h>
#include <fixfem/output/directory.h>
#include <fixfem/output/vtu.h>

#include <mutex>

namespace fixfem
{
class PointFinder;

/// A copy of a solution with its cells, which stays as it is while its run goes on or ends. All
/// ranks call its functions together, and with the same arguments.
class KeptSolution
{
public:
  explicit KeptSolution(const Solver &solver);

  /// Those of one run in time share their problem.
  KeptSolution(std::shared_ptr<Problem> problem, const StoppingSettings &stopping,
               const Space &space, const Vector &solution, std::optional<double> time = {});
  ~KeptSolution();

  /// The values of a species, or of u; NaN outside the domain. Several threads may call it at once.
  std::vector<double> values(const std::vector<Position> &points, unsigned int species = 0) const;
  /// The same for the gradient. On a face it is that of one of the cells there.
  std::vector<Position> gradients(const std::vector<Position> &points,
                                  unsigned int species = 0) const;

  // The next two set the clock of the problem, so its run must have ended, and its solutions must
  // take turns.

  /// This rank's cells as straight pieces, with the arrays of a VTU file.
  VtuGrid straight_grid() const;
  /// See write_solution().
  void write(const OutputDirectory &directory, const std::string &stem) const;

  const Problem &problem() const { return *shared_problem; }
  const Space &space() const { return own_space; }
  const Vector &coefficients() const { return u; }
  std::optional<double> time() const { return own_time; }

private:
  /// Calls `read(probe, place, numbers)` for each point, to get `width` numbers.
  template <typename Read>
  std::vector<double> read_at(const std::vector<Position> &points, unsigned int species,
                              std::size_t width, const Read &read) const;
  VtuGrid grid(VtuGrid::Form form) const;

  std::shared_ptr<Problem> shared_problem;
  StoppingSettings stopping;
  FlatMesh mesh;
  Space own_space;
  Vector u;
  Indicators indicators;
  std::optional<double> own_time;

  mutable std::once_flag has_finder;
  mutable std::unique_ptr<const PointFinder> finder;
};

using KeptSolutions = std::vector<std::shared_ptr<const KeptSolution>>;
} // namespace fixfem
