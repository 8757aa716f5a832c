#include <fixfem/base/errors.h>
#include <fixfem/base/text.h>
#include <fixfem/problem/manufacture.h>

namespace fixfem
{
namespace
{
const std::string key = "Problem/Manufacture data";

/// `normal_flux` is that of the exact solution.
void check_seams(const Problem &problem, const Function &exact, const Function &normal_flux)
{
  const Domain &domain = problem.domain;
  double height = 0, flow = 0;
  for (const Site &x : domain.points)
  {
    height = std::fmax(height, std::abs(exact(x)));
    for (unsigned int k = 0; k < domain.dim; ++k)
      flow = std::fmax(flow, std::abs(normal_flux(x.variables(0, 0, identity_frame[k]))));
  }
  // The cells of a mesh file only come close to the curves that a formula means.
  const double slack = domain.is_curved ? 1e-2 : 1e-6;
  for (const auto &[here, there, normal] : domain.seams)
    for (const bool is_flux : {false, true})
    {
      const Function &part = is_flux ? normal_flux : exact;
      const double near = part(here.variables(0, 0, normal)),
                   far = part(there.variables(0, 0, normal));
      if (std::abs(near - far) > slack * std::max(std::abs(near), is_flux ? flow : height))
        throw InputError(key, std::string(is_flux ? "the flux of " : "") +
                                "the exact solution must be continuous between regions and across "
                                "periodic walls, but jumps from " +
                                to_text(near) + " to " + to_text(far) + " at " +
                                to_text(here, domain.dim) + ".");
    }
}

/// The flux of a solution grows without bound, or jumps, on some side of each source.
void check_sources(const Problem &problem, const Function &normal_flux)
{
  const Position direction = {0.8, problem.domain.dim > 1 ? 0.6 : 0, 0};
  for (const PointSource &source : problem.sources)
  {
    const double distance = 1e-10 * (problem.domain.diameter() + length(source.point)),
                 area = source.codimension == 3   ? 4 * M_PI * distance * distance
                        : source.codimension == 2 ? 2 * M_PI * distance
                                                  : 2;
    double emitted = 0;
    for (unsigned int region = 0; region < problem.domain.materials.groups.size(); ++region)
    {
      double sum = 0;
      for (const double side : {-1., 1.})
        sum -= normal_flux(Site(source.point + side * distance * direction, region)
                             .variables(0, 0, side * direction));
      emitted = std::fmax(emitted, area * sum / 2 / source.strength);
    }
    if (source.codimension == problem.domain.dim)
      emitted *= radial_weight(problem.domain.coordinates, source.point[0]);
    if (emitted < 0.01)
      throw InputError(key, "the point sources stay as they are, so the exact solution must have "
                            "their singularities. It has none at " +
                              to_text(source.point, problem.domain.dim) + ".");
  }
}
} // namespace

void manufacture_data(Problem &problem)
{
  const unsigned int dim = problem.domain.dim;
  const Expression exact = problem.exact.value().expression();
  Expression s, divergence, normal_flux;
  for (const Function &component : problem.exact_gradient)
    s = s + pow(component.expression(), 2.);
  const auto at_solution = [&](const Expression &given)
  {
    Expression result = given.substitute(Variable::s, s).substitute(Variable::u, exact);
    for (unsigned int k = 0; k < dim && given.depends_on_gradient(); ++k)
      result = result.substitute(gradient_component(k), problem.exact_gradient[k].expression());
    return result;
  };

  const Expression a = at_solution(problem.diffusion.expression());
  for (unsigned int k = 0; k < dim; ++k)
  {
    Expression flux = problem.diffusion_matrix ? 0. : a * problem.exact_gradient[k].expression();
    for (unsigned int j = 0; j < dim && problem.diffusion_matrix; ++j)
      flux = flux + at_solution((*problem.diffusion_matrix)[k][j]) *
                      problem.exact_gradient[j].expression();
    divergence = divergence + flux.derivative(coordinate(k));
    if (k == 0)
      divergence = divergence + static_cast<int>(problem.domain.coordinates) * flux / Variable::x;
    normal_flux = normal_flux + flux * normal_component(k);
  }

  check_seams(problem, exact, problem.epsilon * normal_flux);
  check_sources(problem, problem.epsilon * normal_flux);
  const Expression f = problem.reaction.expression();
  problem.reaction = f - (at_solution(f) + problem.epsilon * divergence);
  for (auto &[id, condition] : problem.boundary)
    if (const Expression g = condition.value.expression(); problem.domain.bounds(id))
      condition.value =
        condition.is_dirichlet() ? exact : g + (problem.epsilon * normal_flux - at_solution(g));
}
} // namespace fixfem
