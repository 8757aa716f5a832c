#include <fixfem/base/parameters.h>
#include <fixfem/discretization/settings.h>

namespace fixfem
{
void DiscretizationSettings::add_parameters(Parameters &parameters)
{
  parameters.section("Discretization");
  parameters.add("Degree", Parameters::bind(degree, {1, 10}),
                 "The polynomial degree of the Lagrange elements. The value auto means 4, or 2 "
                 "on triangles, and less if the first mesh is fine.");
  parameters.add("Extra quadrature points", Parameters::bind(extra_quadrature_points, {1, 10}),
                 "The residual and the estimate use the degree plus this many Gauss points in "
                 "each direction of a cell. deal.II's tutorials use 1.");
  parameters.add("Norm weight", Parameters::bind(norm_weight, Allowed::positive()),
                 "The weight rho in the norm (rho |v|^2 + eps |grad v|^2)^(1/2) in which errors "
                 "are measured. The paper has 1, and auto takes a typical value of -df/du.");
}
} // namespace fixfem
