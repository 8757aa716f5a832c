#pragma once

#include <fixfem/branches/corrector.h>
#include <fixfem/branches/records.h>
#include <fixfem/discretization/interpolation.h>
#include <fixfem/discretization/snapshot.h>
#include <fixfem/estimation/estimator.h>

namespace fixfem
{
/// A MovingMesh with some functions, as plain data.
struct SavedMesh
{
  Snapshot snapshot;
  double fitted_at = 0;
};

/// The mesh of a branch. It is refined wherever a point needs that, and coarsened by making a new
/// one for the present solution.
class MovingMesh
{
public:
  /// The first mesh for a coordinate of the parameter. Throws Divergence if there is no problem
  /// there.
  MovingMesh(const Family &family, double coordinate);

  SavedMesh save(const std::vector<const Vector *> &functions) const
  {
    return {Snapshot::of(*mesh, functions), fitted_at};
  }
  /// Returns the functions. This mesh must have been made for the same coordinate.
  std::vector<Vector> restore(const SavedMesh &saved) { return saved.snapshot.restore(*mesh); }

  const Setup &setup() const { return *fixed; }
  const Discretization &discretization() const { return *mesh; }
  const Space &space() const { return mesh->space(); }
  Corrector corrector(const Metric &metric) const { return {*family, *fixed, space(), metric}; }

  /// Makes the problem of the setup that for a coordinate.
  void move_to(const double coordinate) { fixed->problem = family->problem_at(*fixed, coordinate); }

  /// Refines the mesh until it holds a function roughly, and returns that.
  Vector take_up(const Sampler &function);

  /// The error of a point, and the cells to refine if that is too large.
  struct Assessment
  {
    Indicators indicators;
    double target = 0;
    std::optional<Marks> marks;
  };
  Assessment assess(const State &point, const Metric &metric);

  /// Throws Divergence if a limit forbids it.
  void refine(Marks marks, const std::vector<Vector *> &functions);

  /// Refines and corrects until a point meets the tolerance. The normal and the `carried` functions
  /// move along to each new mesh. Throws Divergence.
  Corrected converge(Corrected found, State &normal, const Metric &metric,
                     std::vector<Vector *> carried, Assessment &assessment);

  /// What is reported of a point that has just been assessed.
  BranchPoint measure(const State &point, const Assessment &assessment) const;

  /// The largest relative change that a corrector may leave undone.
  double accuracy() const
  {
    return std::max(1e-3 * std::pow(std::min(fixed->settings.stopping.tolerance, 1e-2), 1.5),
                    1e-13);
  }

  double fitted_at;
  /// Whether a limit has forbidden a refinement.
  bool is_exhausted = false;

private:
  const Family *family;
  std::unique_ptr<Setup> fixed;
  std::unique_ptr<Discretization> mesh;
};
} // namespace fixfem
