#include <fixfem/adaptive/refinement.h>
#include <fixfem/adaptive/stability.h>
#include <fixfem/base/errors.h>
#include <fixfem/discretization/growth.h>

namespace fixfem
{
Stability::Stability(const Setup &setup, const Discretization &discretization,
                     const Vector &solution)
  : u(solution)
{
  const double most_unknowns = discretization.space().mesh.dim == 3 ? 3e4 : 2e5;
  const Discretization *mesh = &discretization;
  for (int n = 0; n < 40; ++n)
  {
    const WaveCuts waves = cuts_for_waves(setup.problem, mesh->space(), u);
    is_resolved = !waves.is_needed;
    if (is_resolved || discretization.is_distributed() || waves.unknowns > most_unknowns ||
        !mesh->can_refine(waves.marks))
      break;
    if (!finer)
      finer = discretization.copy();
    refine_mesh(setup, *finer, waves.marks, {&u});
    mesh = finer.get();
  }
  if (RicherSpace::size_for(*mesh).value_or(infinity) <= most_unknowns / 4)
  {
    Vector lifted = richer.emplace(setup.problem, *mesh).lift(u);
    u.swap(lifted);
    is_resolved = is_resolved || !cuts_for_waves(setup.problem, richer->space(), u).is_needed;
  }
  system.emplace(setup.problem, richer ? richer->space() : mesh->space(), setup.norm_weight(),
                 SolverChoice::automatic, profile, Seek::nearest);
}

std::optional<unsigned int> Stability::count_unstable()
{
  try
  {
    return is_resolved ? count_unstable_modes(system.value(), u, system.value().linearized(u))
                       : std::nullopt;
  }
  catch (const Divergence &)
  {
    return std::nullopt;
  }
}

std::optional<Eigenpair> Stability::leading_mode()
{
  try
  {
    std::vector<Eigenpair> modes = leading_modes(system.value(), u, 1);
    return modes.empty() ? std::nullopt : std::optional(std::move(modes[0]));
  }
  catch (const Divergence &)
  {
    return std::nullopt;
  }
}
} // namespace fixfem
