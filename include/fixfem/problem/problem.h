#pragma once

#include <fixfem/expression/function.h>
#include <fixfem/problem/conductivity.h>
#include <fixfem/problem/equation.h>
#include <fixfem/problem/point_source.h>
#include <fixfem/problem/quantity.h>
#include <fixfem/problem/settings.h>

namespace fixfem
{
struct BoundaryCondition
{
  enum class Kind
  {
    dirichlet,
    flux
  };

  Kind kind = Kind::dirichlet;
  /// The value of u, or the flux g(x, u, n).
  Function value;
  /// dg/du.
  Function slope;
  /// The g that the energy integrates from zero; see extend_rate_laws().
  Function energy_value;

  bool is_dirichlet() const { return kind == Kind::dirichlet; }
  bool has_flux() const { return kind == Kind::flux && !value.expression().is_zero(); }
};

/// The equation -epsilon div(a(x, u, |grad u|^2) grad u) = f(x, u, grad u) with its boundary
/// conditions, parsed, differentiated and checked against the domain. The constructor throws
/// InputError.
///
/// Only this part of fixfem works with the typed functions. All others ask `equation`.
struct Problem
{
  Problem(const ProblemSettings &settings, Domain domain);

  bool has_dirichlet_wall() const;

  /// Whether u is infinite at a source: of any sign for 0, or else of this one.
  bool has_singular_source(double sign = 0) const;

  Domain domain;
  double epsilon;
  /// f and df/du.
  Function reaction, reaction_slope;
  /// The f that the energy integrates from zero; see extend_rate_laws().
  Function energy_reaction;
  /// a and da/ds. If a is a matrix, they are those of its mean_eigenvalue().
  Function diffusion, diffusion_slope;
  std::optional<ExpressionMatrix> diffusion_matrix;
  /// One for each wall of the domain.
  std::map<BoundaryId, BoundaryCondition> boundary;
  Function initial_guess;
  std::optional<Function> exact;
  std::array<Function, 3> exact_gradient;

  std::vector<TableUse> table_uses;
  std::vector<PointSource> sources;
  /// Those that the user has named.
  std::vector<Quantity> quantities;

  /// It is made of the functions above, and must be made again if they change.
  Equation equation;
};
} // namespace fixfem
