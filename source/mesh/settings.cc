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
    "The function of deal.II's GridGenerator that makes the domain, such as "
    "hyper_cube, hyper_ball or hyper_L.");
  parameters.add("Arguments", P::bind(arguments, "the generator's arguments, separated by colons"),
                 "The arguments of the generator. If there are none, the domain is the unit "
                 "cube, the unit ball, or the L in the cube from -1 to 1.");
  parameters.add("File", P::bind(file),
                 "A mesh file that ends in .msh, .vtk or .inp, and is used in place of the "
                 "generator. Its path is relative to the parameter file.");
  parameters.add("Scale", P::bind(scale, Allowed::positive()),
                 "The coordinates of the file are multiplied by this, such as 1e-3 for a mesh in "
                 "millimetres and data in metres.");
  parameters.add(
    "Cells", P::bind(cells, {{"quadrilaterals", Shape::hypercube}, {"triangles", Shape::triangle}}),
    "The shape of the cells in two dimensions. Triangles need degree 1 or 2, and "
    "one rank.");
  parameters.add("Initial refinement", P::bind(initial_refinement, {0, 30}),
                 "How often every cell is cut before the first solve. The value auto means once "
                 "for a generator at a fixed degree or for data that are singular at the centre of "
                 "a cell, and otherwise never.");
  parameters.add("Fit layers", P::bind(fit_layers),
                 "If true, the first mesh is cut where the data jump along its lines, and is "
                 "graded towards thin layers and thin features of the data.");
  parameters.add("Curved cells", P::bind(curved_cells),
                 "If true, the cells follow a curved boundary. If false, they are straight as in"
                 " deal.II's step-6, and the estimate leaves out the error of the geometry.");
  parameters.add("Whole cells", P::bind(whole_cells),
                 "If true, the tetrahedra and prisms of a file stay whole, unless the degree is "
                 "fixed, walls are periodic or the bound is to be certified. Otherwise they are "
                 "split into hexahedra, which takes twenty times the unknowns.");
}
} // namespace fixfem
