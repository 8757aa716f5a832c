#include <fixfem/problem/energy_density.h>

namespace fixfem
{
namespace
{
/// `like` is a function that depends on the same variables as the primitive.
void evaluate(const Primitive &primitive, const Function &like, PointStates &states, Field &result)
{
  Arguments arguments = states.locate(like, PointStates::Side::on_face);
  arguments[Variable::u] = states.u.data();
  arguments[Variable::s] = states.s.data();
  primitive.evaluate(arguments, result.data(), result.size());
}
} // namespace

EnergyDensity::EnergyDensity(const Equation &equation, const Range &u, const Range &s)
  : equation(equation), potential(equation.f_in_energy.expression(), Variable::u, u)
{
  if (equation.kind.is_quasilinear)
    stored.emplace(equation.a.expression(), Variable::s, s);
  for (const auto &[id, wall] : equation.walls)
    if (wall.traits.has_flux)
      wall_potentials.try_emplace(id, wall.in_energy.expression(), Variable::u, u);
}

void EnergyDensity::in_domain(PointStates &states, const VectorField &flux, Field &result) const
{
  Field work(result.size());
  if (stored)
    evaluate(*stored, equation.a, states, work);
  for (unsigned int k = 0; k < 3 && !stored; ++k)
    for (std::size_t i = 0; i < flux[k].size(); ++i)
      work[i] += flux[k][i] * states.gradient[k][i];
  evaluate(potential, equation.f_in_energy, states, result);
  const double factor = stored ? equation.epsilon / 2 : 0.5;
  for (std::size_t i = 0; i < result.size(); ++i)
    result[i] = factor * work[i] - result[i];
}

void EnergyDensity::on_wall(const BoundaryId id, PointStates &states, Field &result) const
{
  FIXFEM_ASSERT(equation.wall(id).has_flux);
  evaluate(wall_potentials.at(id), equation.walls.at(id).in_energy, states, result);
  for (double &value : result)
    value = -value;
}
} // namespace fixfem
