#include <fixfem/adaptive/settings.h>
#include <fixfem/base/parameters.h>

namespace fixfem
{
void StoppingSettings::add_parameters(Parameters &parameters)
{
  using P = Parameters;
  parameters.section("Stopping");
  parameters.add("Tolerance", P::bind(tolerance, Allowed::non_negative()),
                 "The run ends when the estimate, or with Certify the bound, is below this. With"
                 " 0 it goes on until one of the limits below is reached.");
  parameters.add("Tolerance type",
                 P::bind(tolerance_type, {{"relative", ToleranceType::relative},
                                          {"absolute", ToleranceType::absolute}}),
                 "A relative tolerance is multiplied by sqrt(eps) |grad u|, which is the size of"
                 " the layers in the norm.");
  parameters.add(
    "Goal", P::bind(goal, "names of Quantities, such as `heat, centre`"),
    "The mesh is refined towards these quantities, and the tolerance applies to each of them in "
    "place of the norm. A relative one is relative to the quantity itself.");
  parameters.add("Maximum unknowns", P::bind(maximum_unknowns, {1, 4e9}),
                 "The run ends after the first mesh that has at least this many unknowns.");
  parameters.add("Maximum cycles", P::bind(maximum_cycles, {1, 1e9}),
                 "The run ends after this many meshes.");
  parameters.add("Maximum iterations", P::bind(maximum_iterations, {1, 1e9}),
                 "The run ends if one mesh needs more than this many steps.");
  parameters.add("Minimum cell size", P::bind(minimum_cell_size, Allowed::non_negative()),
                 "The run ends after the first mesh that has a cell with a smaller diameter than"
                 " this.");
}

void SolverSettings::add_parameters(Parameters &parameters)
{
  parameters.section("");
  parameters.add("Dimension", Parameters::bind(dimension, {1, 3}),
                 "The number of space dimensions.");
  problem.add_parameters(parameters);
  mesh.add_parameters(parameters);
  discretization.add_parameters(parameters);
  iteration.add_parameters(parameters);
  refinement.add_parameters(parameters);
  stopping.add_parameters(parameters);
}
} // namespace fixfem
