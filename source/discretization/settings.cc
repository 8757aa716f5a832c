#include <fixfem/base/parameters.h>
#include <fixfem/discretization/settings.h>

namespace fixfem
{
namespace
{
Parameters::Binding bind_degree(DiscretizationSettings &settings)
{
  const Parameters::Binding fixed = Parameters::bind(settings.degree, {1, 10});
  return {"adaptive, " + fixed.allowed,
          [&settings, fixed](const std::string &text)
          {
            const bool is_adaptive = fold(plain_symbols(text)) == "adaptive";
            try
            {
              fixed.parse(is_adaptive ? "auto" : text);
            }
            catch (const std::invalid_argument &refusal)
            {
              throw std::invalid_argument(refusal.what() + suggestion(text, {"adaptive", "auto"}));
            }
            settings.adaptive_degree = is_adaptive;
          },
          [&settings, fixed] { return settings.is_adaptive() ? "adaptive" : fixed.format(); },
          true};
}
} // namespace

void DiscretizationSettings::add_parameters(Parameters &parameters)
{
  parameters.section("Discretization");
  parameters.add("Degree", bind_degree(*this),
                 "The polynomial degree of the Lagrange elements. With adaptive, each cell has its "
                 "own, which changes with the mesh. The value auto means adaptive where the other "
                 "settings allow it and there is a tolerance. Otherwise it means 4, or 2 on "
                 "triangles, and less if the first mesh is fine.");
  parameters.add("Extra quadrature points", Parameters::bind(extra_quadrature_points, {1, 10}),
                 "The residual and the estimate use the degree plus this many Gauss points in "
                 "each direction of a cell. deal.II's tutorials use 1.");
  parameters.add("Norm weight", Parameters::bind(norm_weight, Allowed::non_negative()),
                 "The weight rho in the norm (rho |v|^2 + eps |grad v|^2)^(1/2) in which errors "
                 "are measured. The paper has 1, and auto takes a typical value of -df/du over a "
                 "typical diffusion. With 0 the norm is that of the gradient alone.");
}
} // namespace fixfem
