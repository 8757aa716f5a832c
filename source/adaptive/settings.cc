#include <fixfem/adaptive/settings.h>
#include <fixfem/base/parameters.h>

namespace fixfem
{
void StoppingSettings::add_parameters(Parameters &parameters)
{
  using P = Parameters;
  parameters.section("Stopping");
  parameters.add("Tolerance", P::bind(tolerance, Allowed::non_negative()),
                 "On the estimate, or on the bound if Certify is set. 0 runs to a limit.");
  parameters.add("Tolerance type",
                 P::bind(tolerance_type, {{"relative", ToleranceType::relative},
                                          {"absolute", ToleranceType::absolute}}),
                 "Relative is to sqrt(eps) |grad u_h|, the size of the layers.");
  parameters.add("Maximum unknowns", P::bind(maximum_unknowns, {1, 4e9}),
                 "Stop after the first mesh with at least so many.");
  parameters.add("Maximum cycles", P::bind(maximum_cycles, {1, 1e9}), "Stop after so many meshes.");
  parameters.add("Maximum iterations", P::bind(maximum_iterations, {1, 1e9}),
                 "Stop after so many steps on one mesh.");
  parameters.add("Minimum cell size", P::bind(minimum_cell_size, Allowed::non_negative()),
                 "Stop after the first mesh with a cell of smaller diameter.");
}

void SolverSettings::add_parameters(Parameters &parameters)
{
  parameters.section("");
  parameters.add("Dimension", Parameters::bind(dimension, {1, 3}), "Of the domain.");
  problem.add_parameters(parameters);
  mesh.add_parameters(parameters);
  discretization.add_parameters(parameters);
  iteration.add_parameters(parameters);
  refinement.add_parameters(parameters);
  stopping.add_parameters(parameters);
}
} // namespace fixfem
