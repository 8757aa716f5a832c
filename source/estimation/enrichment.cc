#include <fixfem/discretization/functionals.h>
#include <fixfem/discretization/prolongation.h>
#include <fixfem/discretization/residual.h>
#include <fixfem/estimation/enrichment.h>

namespace fixfem
{
Enrichment enrich(const System &system, const Discretization &discretization, const Vector &u)
{
  const Space &space = discretization.space();
  FIXFEM_ASSERT(space.mesh.shape == Shape::hypercube);
  Space richer = discretization.other_space(space.degree + 1);
  richer.dofs.fixed = find_fixed_dofs(system.problem, richer);
  u.update_ghost_values();
  Vector before = from_cells(richer, [&](const CellIndex cell) { return on_cell(space, u, cell); });
  richer.dofs.distribute(before);
  Vector after = before;
  apply_dirichlet_values(system.problem, richer, after);

  System other = system.in_space(richer);
  Vector residual = other.make_vector(), change = other.make_vector();
  if (const std::string fault = other.residual(after, residual); !fault.empty())
    return {infinity, infinity};
  other.newton(after, residual, change, 0);
  change.add(1, after, -1, before);
  return {other.norm(change), typical_range(richer, change).magnitude()};
}
} // namespace fixfem
