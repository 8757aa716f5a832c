// What a Solver reports and hands out once it has a solution.

#include <fixfem/adaptive/measurements.h>
#include <fixfem/adaptive/solver.h>
#include <fixfem/adaptive/verdict.h>
#include <fixfem/base/ranks.h>
#include <fixfem/discretization/functionals.h>
#include <fixfem/discretization/point_values.h>
#include <fixfem/discretization/prolongation.h>

namespace fixfem
{
ReportedNumbers::Source Solver::numbers_source(const bool with_estimates)
{
  ReportedNumbers::Source source{
    *mesh,
    error_field(),
    history().steps.back().estimate(),
    [this]() -> const Balance & {
      return balance ? *balance : balance.emplace(compute_balance(fixed.problem, mesh->space(), u));
    },
    {},
    progress.earlier_values};
  if (with_estimates && fixed.settings.estimates_errors)
    source.richer = [this] { return richer_solution(); };
  return source;
}

void Solver::report(const RunOptions &options, Result &result)
{
  check_tables(fixed.problem, mesh->space(), u, notes);
  if (options.certify)
    report_bound(options, result);
  result.history = history();
  times.time(Phase::measure,
             [&]
             {
               const ReportedNumbers::Source source =
                 numbers_source(result.status != Status::interrupted);
               measure_result(fixed, mesh->space(), u, source.balance(), result);
               numbers.report(source, result, notes);
               richer.reset();
               if (result.status != Status::interrupted)
                 measure_stability(fixed, *mesh, u, is_stable, result, notes);
             });
}

void Solver::report_bound(const RunOptions &options, Result &result)
{
  if (result.status == Status::interrupted && !(certificate && certificate->bound))
  {
    result.bound_note = "the run was interrupted";
    return;
  }
  if (!certificate)
    certificate = certify_solution(options);
  if (certificate->was_interrupted)
  {
    result.status = Status::interrupted;
    result.reason = Verdict::interruption().reason;
  }
  result.bound = certificate->bound;
  result.bound_note = certificate->note;
  if (!result.bound)
    notes.warn("Output/Certify",
               "there is no certified bound, so the estimate decides: " + result.bound_note);
}

void Solver::update_uniform_view() const
{
  if (!uses_uniform_view || !fixed.mesh.has_own_numbering())
    return;
  mesh->update_uniform_view(uniform_mesh);
  if (u.size() == 0)
    return;
  const Space &space = uniform_mesh->space();
  std::vector<Origin> origins(
    space.mesh.active_indices.empty()
      ? 0
      : 1 + *std::max_element(space.mesh.active_indices.begin(), space.mesh.active_indices.end()));
  for (CellIndex cell = 0; cell < space.mesh.n_owned; ++cell)
    origins[space.mesh.active_indices[cell]] = {cell, 0};
  u.update_ghost_values();
  Vector lifted = prolongate(mesh->space().dofs, u, origins, space);
  uniform_u.swap(lifted);
  space.dofs.distribute(uniform_u);
}

const Discretization &Solver::discretization() const
{
  if (!std::exchange(uses_uniform_view, true))
    update_uniform_view();
  return uniform_mesh ? *uniform_mesh : *mesh;
}

const Vector &Solver::solution() const
{
  return &discretization() == mesh.get() ? u : uniform_u;
}

std::optional<double> Solver::value(const Position &point) const
{
  return u.size() == 0 ? std::nullopt : point_values(mesh->space(), u, {point})[0];
}
} // namespace fixfem
