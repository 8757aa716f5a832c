#pragma once

#include <fixfem/expression/primitive.h>
#include <fixfem/problem/equation.h>

namespace fixfem
{
/// The integrands of the energy J, whose derivative is the residual of the equation:
///
///     in the domain   epsilon/2 (the integral of a from 0 to s) - (the integral of f from 0 to u),
///     on a flux wall  -(the integral of g from 0 to u).
class EnergyDensity
{
public:
  /// The integrals are tabulated for the ranges in which most values of u and s lie.
  EnergyDensity(const Equation &equation, const Range &u, const Range &s);

  /// `flux` is the one that Equation::flux() gives.
  void in_domain(PointStates &states, const VectorField &flux, Field &result) const;
  void on_wall(BoundaryId id, PointStates &states, Field &result) const;

private:
  const Equation &equation;
  Primitive potential;
  std::optional<Primitive> stored;
  std::map<BoundaryId, Primitive> wall_potentials;
};
} // namespace fixfem
