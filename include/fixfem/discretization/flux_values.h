#pragma once

#include <fixfem/discretization/batch_values.h>
#include <fixfem/problem/problem.h>

namespace fixfem
{
/// A function u of a space on a batch, with the diffusion coefficient that goes with it.
class FluxValues : public BatchValues
{
public:
  FluxValues(const Problem &problem, const Space &space, const Tabulation &tabulation)
    : BatchValues(space.mesh, tabulation), problem(problem), space(space), u(field()), s(field()),
      a(size, problem.diffusion.expression().constant().value_or(1)), gradient(vector_field()),
      flux(vector_field())
  {
  }

  /// Moves to a batch, and computes u, its gradient, a and the flux.
  void reinit(const Batch &batch, const Vector &function);

  /// result = function(x, |grad u|^2), for a or its derivative.
  void evaluate_like_diffusion(const Function &function, Field &result);

  const Problem &problem;
  const Space &space;
  Field u;
  /// |grad u|^2, if a depends on it.
  Field s;
  Field a;
  VectorField gradient;
  /// epsilon a grad u.
  VectorField flux;

private:
  /// A coefficient such as s^-0.4 turns the rounding of a flat u into a sizeable flux. This adds to
  /// s the square of a slope that would change u in its ninth digit across the cell.
  void raise_above_rounding(const Batch &batch, const Vector &function);
};

/// Calls `work(condition, wall, values, batch)` for this rank's boundary faces.
template <typename Work>
void for_walls(const Problem &problem, const Space &space, const Vector &u, const Work &work)
{
  for (const FlatMesh::Wall &wall : space.mesh.walls)
  {
    FluxValues values(problem, space, space.on_faces[wall.face]);
    for_batches(wall,
                [&](const Batch &batch)
                {
                  values.reinit(batch, u);
                  work(problem.boundary.at(wall.id), wall, values, batch);
                });
  }
}
} // namespace fixfem
