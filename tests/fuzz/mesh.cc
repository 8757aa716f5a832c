// Any mesh file is either refused with an InputError, or can be solved on and refined. The first
// byte chooses the format, the dimension and the shape of the cells.

#include "scratch_file.h"

#include <fixfem/adaptive/solver.h>
#include <fixfem/base/errors.h>

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t *data, const std::size_t size)
{
  using namespace fixfem;
  if (size == 0)
    return 0;
  const unsigned int choice = data[0] % 12;
  SolverSettings settings;
  settings.mesh.file =
    scratch_file(std::array{".msh", ".vtk", ".inp"}[choice % 3], data + 1, size - 1);
  settings.dimension = std::array{2, 2, 3, 1}[choice / 3];
  settings.mesh.cells = choice / 3 == 1 ? Shape::triangle : Shape::hypercube;
  settings.mesh.fit_layers = false;
  settings.discretization.degree = 1;
  settings.stopping.maximum_cycles = 2;
  settings.stopping.maximum_iterations = 5;
  try
  {
    Solver(settings).run();
  }
  catch (const InputError &)
  {
    // Refusing is a right answer.
  }
  return 0;
}
