#include <fixfem/adaptive/refinement.h>
#include <fixfem/base/ranks.h>
#include <fixfem/discretization/functionals.h>
#include <fixfem/discretization/growth.h>
#include <fixfem/discretization/residual.h>
#include <fixfem/discretization/sheet_refinement.h>
#include <fixfem/estimation/degree_choice.h>
#include <fixfem/estimation/marking.h>
#include <fixfem/estimation/richer_space.h>
#include <fixfem/estimation/unseen_data.h>

namespace fixfem
{
namespace
{
/// A function that is rough, or has too many waves, gets no more unknowns and meshes than these.
constexpr double most_unknowns = 1e5;
constexpr int most_meshes = 40;

/// The marks that a function asks for; empty if none.
Marks marks_for(const Setup &setup, const Discretization &discretization, const Sampler &function,
                const double accuracy, const Datum *const formula)
{
  const Problem &problem = setup.problem;
  const Space &space = discretization.space();
  const RicherSpace richer(problem, discretization);
  const Vector fine = interpolate(richer.space(), function);
  if (!std::isfinite(fine.l2_norm()))
    return {};
  const Indicators rest = richer.surplus(problem, fine, setup.norm_weight());
  const Vector u = interpolate(space, function);
  if (rest.eta >
      accuracy * norms(richer.space(), fine).combined(setup.norm_weight(), problem.epsilon))
    return mark_largest(setup, discretization, {problem, space, u, rest, 1, setup.norm_weight()});
  if (formula != nullptr)
    if (const UnseenData unseen = find_unseen_values(
          problem, space, u, *formula, std::max(10 * accuracy * u.linfty_norm(), 1e-100));
        unseen.total > 1)
      return mark(space.mesh, unseen.risk, setup.refinement);
  WaveCuts waves = cuts_for_waves(problem, space, u);
  return waves.is_needed && waves.unknowns <= most_unknowns ? std::move(waves.marks) : Marks();
}
} // namespace

void refine_mesh(const Setup &setup, Discretization &discretization, Marks marks,
                 const std::vector<Vector *> &functions)
{
  if (setup.cuts_sheets && refine_by_sheets(discretization, marks, functions))
    return;
  for (std::uint8_t &mark : marks)
    if (!setup.refinement.anisotropic && (mark & cut_everywhere) != 0)
      mark |= cut_everywhere;
  discretization.refine(marks, functions);
}

Marks mark_largest(const Setup &setup, const Discretization &discretization,
                   const ErrorField &field)
{
  return setup.has_adaptive_degree()
           ? mark_with_degrees(discretization, field, field.indicators, setup.refinement)
           : mark(field.space.mesh, field.indicators, setup.refinement);
}

Vector resolve(const Setup &setup, Discretization &discretization, const Sampler &function,
               const double accuracy, const Datum *const formula)
{
  const double limit =
    std::min<double>(most_unknowns, setup.settings.stopping.maximum_unknowns / 2.);
  for (int n = 0;
       n < most_meshes && static_cast<double>(discretization.space().dofs.n_global()) < limit; ++n)
  {
    Marks marks = marks_for(setup, discretization, function, accuracy, formula);
    if (!ranks::any(!marks.empty()) || !discretization.can_refine(marks))
      break;
    refine_mesh(setup, discretization, std::move(marks), {});
  }
  Vector u = interpolate(discretization.space(), function);
  apply_dirichlet_values(setup.problem, discretization.space(), u);
  return u;
}

Vector resolve_guess(const Setup &setup, Discretization &discretization)
{
  const Datum guess(setup.problem.initial_guess.expression());
  // A guess that jumps has no finite norm, and is only meant as a sketch.
  const double accuracy = setup.problem.initial_guess.expression().may_jump_in_space() ? 0.5 : 0.01;
  resolve(
    setup, discretization,
    [&](const std::vector<Site> &points)
    {
      std::vector<double> values(points.size());
      std::transform(points.begin(), points.end(), values.begin(),
                     [&](const Site &x) { return guess(x); });
      return values;
    },
    accuracy, &guess);
  return initial_guess(setup.problem, discretization.space());
}
} // namespace fixfem
