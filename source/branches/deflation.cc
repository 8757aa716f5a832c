#include <fixfem/adaptive/refinement.h>
#include <fixfem/base/errors.h>
#include <fixfem/branches/amplitude.h>
#include <fixfem/branches/deflation.h>
#include <fixfem/discretization/functionals.h>
#include <fixfem/discretization/growth.h>
#include <fixfem/discretization/residual.h>
#include <fixfem/iteration/modes.h>

#include <random>

namespace fixfem
{
namespace
{
/// For each dimension: the least unknowns of the mesh, the most that waves are resolved with, and
/// the starts in a row that may fail.
constexpr std::array<double, 3> least_unknowns = {100, 600, 2000},
                                most_unknowns = {4000, 8000, 8000};
constexpr std::array<unsigned int, 3> patience = {200, 40, 16};
constexpr unsigned int most_steps = 40, most_modes = 24;
} // namespace

Deflation::Deflation(const SolverSettings &settings, std::function<bool()> is_interrupted)
  : setup(
      [&]
      {
        // The search needs the shapes of the solutions, not their digits.
        SolverSettings rough = settings;
        rough.stopping = {};
        return rough;
      }(),
      unheard),
    is_interrupted(std::move(is_interrupted)),
    mesh(Discretization::create(setup.problem, setup.mesh, setup.settings.mesh, setup.mesh_options))
{
  Vector guess = resolve_guess(setup, *mesh);
  // Other solutions may have their spikes anywhere, so the mesh resolves waves and layers
  // everywhere.
  const unsigned int dim = setup.mesh.dim;
  const double wave_number =
    std::sqrt(std::max(largest_growth(setup.problem, space(), guess), setup.decay) /
              (setup.problem.epsilon * setup.least_diffusion()));
  for (double size = setup.problem.domain.diameter() / 2;
       size > 1e-4 * setup.problem.domain.diameter(); size /= 2)
  {
    const auto unknowns = static_cast<double>(space().dofs.n_global());
    if (unknowns * (1U << dim) > most_unknowns[dim - 1])
      break;
    Marks marks(space().mesh.n_owned);
    for (CellIndex cell = 0; cell < marks.size(); ++cell)
      for (unsigned int k = 0; k < dim; ++k)
        if (const double edge = space().mesh.edge_length(cell, k);
            edge > size && (unknowns < least_unknowns[dim - 1] ||
                            edge * wave_number > 0.3 * space().dofs.degree_of(cell)))
          marks[cell] |= 1U << k;
    if (std::any_of(marks.begin(), marks.end(), [](const std::uint8_t mark) { return mark != 0; }))
      refine_mesh(setup, *mesh, std::move(marks), {});
  }
  guess = initial_guess(setup.problem, space());
  system.emplace(setup.problem, space(), setup.norm_weight(), SolverChoice::direct, profile,
                 Seek::nearest);
  starts.emplace(0, guess);
  add_starts_around(guess);
  scale = scale > 0 ? scale : infinity;
}

void Deflation::add_starts_around(const Vector &u)
{
  System &equation = system.value();
  if (setup.problem.equation.traits().is_linear)
    return;
  const unsigned int n_unstable =
    count_unstable_modes(equation, u, equation.linearized(u)).value_or(most_modes);
  const std::vector<Eigenpair> modes =
    leading_modes(equation, u, std::min(n_unstable + 3, most_modes));
  std::minstd_rand random(starts.size() + 1);
  const auto add = [&](const double rank, const Vector &change)
  { starts.emplace(rank, u)->second += change; };
  std::vector<Vector> changes;
  for (const Eigenpair &mode : modes)
    if (const double amplitude = nonlinear_amplitude(equation, u, mode.function);
        std::isfinite(amplitude))
    {
      scale = scale > 0 ? scale : amplitude;
      changes.emplace_back(mode.function) *= amplitude;
    }
  for (std::size_t i = 0; i < changes.size(); ++i)
    for (const double sign : {1, -1})
    {
      const double rank = (i < n_unstable || i == 0 ? 1 : 1.25) +
                          std::min(0.1 * static_cast<double>(roots.size()), 0.7);
      for (const auto &[later, factor] : {std::pair(0, 1.), {1, 2.5}, {2, 0.4}})
      {
        Vector change = changes[i];
        add(rank + later, change *= sign * factor);
      }
      Vector mixture = equation.make_vector();
      for (const Vector &change : changes)
        mixture.add((static_cast<double>(random() % 2001) / 1000 - 1) / std::sqrt(changes.size()),
                    change);
      add(3, mixture *= 2);
    }
}

std::optional<Vector> Deflation::solve_from(Vector u)
{
  System &equation = system.value();
  Vector residual = equation.make_vector(), step = residual;
  // A known solution repels within a tenth of the scale. More would hide its neighbours.
  const double unit = static_cast<double>(u.size()) * scale * scale / 100;
  const double runaway = 10 * std::max(scale, u.linfty_norm());
  for (unsigned int n = 0; n < most_steps && equation.residual(u, residual).empty(); ++n)
  {
    equation.newton(u, residual, step, 0);
    // The step for the deflated equation is a multiple of the plain one.
    double slope = 0, nearest = infinity;
    for (const Vector &root : roots)
    {
      Vector offset = u;
      offset -= root;
      const double square = offset * offset / unit;
      slope -= 2 * (offset * step) / unit / (square * (1 + square));
      nearest = std::min(nearest, offset.linfty_norm() / scale);
    }
    const double size = step.linfty_norm(), height = std::max(std::isfinite(scale) ? scale : size,
                                                              0.5 * nodal_range(u).width());
    if (size <= 1e-8 * height || !std::isfinite(scale))
      return nearest > 1e-4 ? std::optional(u += step) : std::nullopt;
    const double factor = std::clamp(1 / (1 - slope), -height / size, height / size);
    if (!std::isfinite(factor) || u.linfty_norm() > runaway)
      break;
    u.add(factor, step);
  }
  return std::nullopt;
}

std::optional<Vector> Deflation::next()
{
  for (unsigned int n_failed = 0; !starts.empty() && n_failed < patience[setup.mesh.dim - 1] &&
                                  !(is_interrupted && is_interrupted());
       ++n_failed)
  {
    std::optional<Vector> root;
    try
    {
      // A start that has led to one solution may lead to more.
      if ((root = solve_from(starts.begin()->second)))
      {
        if (root->linfty_norm() < 1e-12 * scale && std::isfinite(scale))
          *root = 0;
        roots.push_back(*root);
        add_starts_around(*root);
      }
    }
    catch (const Divergence &)
    {
      // A singular matrix ends this attempt.
    }
    if (root)
      return root;
    starts.erase(starts.begin());
  }
  return std::nullopt;
}
} // namespace fixfem
