#include <fixfem/adaptive/refinement.h>
#include <fixfem/base/errors.h>
#include <fixfem/branches/special_point.h>
#include <fixfem/discretization/functionals.h>
#include <fixfem/estimation/quantity_errors.h>
#include <fixfem/estimation/richer_space.h>

namespace fixfem
{
Pinpointed pinpoint(MovingMesh &mesh, const Metric &metric, State &from, State &to,
                    const Crossing &crossing, std::vector<Vector *> carried)
{
  const State chord = to.moved(-1, from);
  Located here = locate(mesh.corrector(metric), from, metric.normalized(chord),
                        {0, metric.length(chord)}, crossing);
  carried.insert(carried.end(), {&from.u, &to.u, &here.point.u, &here.tangent.u});
  const Setup &setup = mesh.setup();
  const StoppingSettings &stopping = setup.settings.stopping;
  for (unsigned int n_meshes = 1; n_meshes <= stopping.maximum_cycles; ++n_meshes)
  {
    MovingMesh::Assessment assessment = mesh.assess(here.point, metric);
    if (!assessment.marks)
    {
      const Family &family = mesh.corrector(metric).family;
      const RicherSpace richer(setup.problem, mesh.discretization());
      const Located there =
        locate({family, setup, richer.space(), metric}, {richer.lift(here.point.u), here.point.p},
               metric.normalized({richer.lift(here.tangent.u), here.tangent.p}), {}, crossing);
      const double value = family.value(here.point.p),
                   size =
                     std::max(std::abs(value), family.is_logarithmic ? 0 : 1e-3 * metric.width),
                   difference = std::abs(family.value(there.point.p) - value),
                   noise =
                     (here.uncertainty + there.uncertainty) * (family.is_logarithmic ? value : 1) +
                     3e-14 * size,
                   allowed = stopping.tolerance *
                             (stopping.tolerance_type == ToleranceType::relative ? size : 1);
      const Indicators rest = richer.surplus(setup.problem, there.mode, setup.norm_weight());
      const bool mode_is_resolved =
        rest.eta <=
        stopping.tolerance *
          norms(richer.space(), there.mode).combined(setup.norm_weight(), setup.problem.epsilon);
      // The error of the parameter is about the product of those of u and the mode, so more digits
      // than the tolerance asks for are cheap.
      if (2 * difference <= std::max((mode_is_resolved ? 1 : 0.01) * allowed, 3 * noise))
        return {std::move(here), std::move(assessment),
                2 * difference + noise + shape_misfit(setup.problem, mesh.space()) * size};
      assessment.marks =
        mode_is_resolved && assessment.indicators.eta > 0
          ? mark_largest(setup, mesh.discretization(),
                         {setup.problem, mesh.space(), here.point.u, assessment.indicators, 1,
                          setup.norm_weight()})
          : mark_largest(setup, mesh.discretization(),
                         {setup.problem, mesh.space(), here.mode, rest, 1, setup.norm_weight()});
    }
    mesh.refine(assessment.marks.value(), carried);
    here =
      locate(mesh.corrector(metric), here.point, metric.normalized(here.tangent), {}, crossing);
  }
  throw Divergence("Maximum cycles = " + std::to_string(stopping.maximum_cycles) + " was reached");
}
} // namespace fixfem
