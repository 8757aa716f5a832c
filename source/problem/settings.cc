#include <fixfem/base/parameters.h>
#include <fixfem/problem/settings.h>

namespace fixfem
{
void ProblemSettings::add_parameters(Parameters &parameters)
{
  using P = Parameters;
  const std::string by_wall = "an expression, or a list such as `0, 2: 1; outlet: 0`";
  parameters.section("Problem");
  parameters.add("Epsilon", P::bind(epsilon, Allowed::positive()),
                 "The eps in -eps div(a grad u) = f.");
  parameters.add("Reaction", P::bind(reaction, "an expression in x, y, z, u"),
                 "The right-hand side f.");
  parameters.add("Constants", P::bind(constants, "a list such as `k = 2, lambda = 3*k`"),
                 "Names that every expression knows, beside eps and pi.");
  parameters.add("Diffusion", P::bind(diffusion, "an expression in x, y, z, s"),
                 "The coefficient a, where s is the squared length of grad u.");
  parameters.add("Dirichlet", P::bind(dirichlet, by_wall),
                 "The value of u on the boundary, in x, y, z. Parts that nothing names get u = 0.");
  parameters.add("Flux", P::bind(flux, by_wall),
                 "The g in eps a du/dn = g, in x, y, z, u and the outward normal nx, ny, nz.");
  parameters.add("Initial guess", P::bind(initial_guess, "an expression in x, y, z"),
                 "Where the iteration starts, away from the Dirichlet boundary. The run moves a "
                 "guess of 0 towards the value at the walls, with a note, if f or g is singular on "
                 "the way or if 0 is strongly unstable.");
  parameters.add("Exact solution", P::bind(exact_solution, "an expression in x, y, z"),
                 "If given, the tables hold true errors.");
  parameters.add(
    "Manufacture data", P::bind(manufacture_data),
    "Add to f and to the boundary data whatever makes the exact solution solve the problem.");
}
} // namespace fixfem
