// The paper's example with f as a C++ function.

#include <fixfem/fixfem.h>

#include <cmath>
#include <iostream>

int main()
{
  const fixfem::ranks::Session session; // lets the program run under mpirun too

  fixfem::SolverSettings settings;
  settings.problem.epsilon = 1e-4;
  settings.problem.reaction_function = [](const fixfem::Position & /*x*/, const double u)
  { return (1 - u) / (1 + std::exp(-(u - 1) * (u - 1))); };
  settings.stopping.tolerance = 1e-5;

  fixfem::Solver solver(settings);
  const fixfem::Result result = solver.run();
  if (!result.is_success)
  {
    std::cerr << result.reason << '\n';
    return 1;
  }

  for (const fixfem::MeshRecord &mesh : result.history.meshes)
    std::cout << mesh.unknowns << " unknowns, estimate " << mesh.estimate << '\n';
  std::cout << "u(0.01, 0.5) = " << solver.value({0.01, 0.5}).value() << '\n';
}
