#include <fixfem/base/parameters.h>
#include <fixfem/mesh/settings.h>

namespace fixfem
{
void MeshSettings::add_parameters(Parameters &parameters)
{
  using P = Parameters;
  parameters.section("Mesh");
  parameters.add(
    "Generator",
    P::bind(generator, "a name known to deal.II's GridGenerator::generate_from_name_and_arguments"),
    "The domain, such as hyper_cube, hyper_ball or hyper_L.");
  parameters.add("Arguments", P::bind(arguments, "the generator's arguments, separated by colons"),
                 "Empty gives the unit cube or ball, or hyper_L on (-1,1)^d.");
  parameters.add(
    "File", P::bind(file),
    "A .msh, .vtk or .inp mesh, relative to the parameter file. It replaces the generator.");
  parameters.add(
    "Cells", P::bind(cells, {{"quadrilaterals", Shape::hypercube}, {"triangles", Shape::triangle}}),
    "Triangles need two dimensions, degree 1 or 2, and one rank.");
  parameters.add(
    "Initial refinement", P::bind(initial_refinement, {0, 30}),
    "Uniform refinements before the first solve; auto is 1 for a generator and 0 for a file.");
  parameters.add("Fit layers", P::bind(fit_layers),
                 "Grade the first mesh towards the walls that have a thin layer.");
  parameters.add("Curved cells", P::bind(curved_cells),
                 "Let the cells follow a curved boundary. If false they are straight, as in "
                 "deal.II's step-6, and the estimate leaves out the error of the geometry.");
}
} // namespace fixfem
