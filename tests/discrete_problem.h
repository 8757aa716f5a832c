#pragma once

#include "support.h"

#include <fixfem/adaptive/setup.h>
#include <fixfem/discretization/discretization.h>
#include <fixfem/discretization/functionals.h>
#include <fixfem/discretization/point_values.h>
#include <fixfem/discretization/residual.h>
#include <fixfem/iteration/system.h>
#include <fixfem/study/settings.h>

namespace fixfem::test
{
inline Settings settings_of(const Options &options, const std::string &file = "")
{
  Notes notes;
  return Settings::from(read_assignments(file.empty() ? "/dev/null" : root / file, options, notes));
}

/// A problem on its first mesh with the initial guess, for tests of single parts.
struct DiscreteProblem
{
  explicit DiscreteProblem(const Options &options)
    : setup(settings_of(options), notes),
      discretization(
        Discretization::create(setup.problem, setup.mesh, setup.settings.mesh, setup.mesh_options)),
      u(initial_guess(setup.problem, space()))
  {
  }

  const Space &space() const { return discretization->space(); }

  /// Cuts the cells that touch the origin, which leaves hanging nodes.
  void refine_at_origin()
  {
    Marks marks(space().mesh.n_owned);
    for (CellIndex cell = 0; cell < marks.size(); ++cell)
      marks[cell] = length(space().mesh.corner(cell, 0)) < 1e-12 ? cut_everywhere : 0;
    discretization->refine(marks, {&u});
  }

  System system(const SolverChoice choice = SolverChoice::direct)
  {
    return {setup.problem, space(), setup.norm_weight(), choice, profile};
  }

  double value(const Vector &function, const Position &point) const
  {
    return point_values(space(), function, {point}).at(0).value();
  }

  Notes notes;
  Setup setup;
  std::unique_ptr<Discretization> discretization;
  Vector u;
  Profile profile;
};
} // namespace fixfem::test
