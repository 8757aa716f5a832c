#include <fixfem/base/parameters.h>
#include <fixfem/iteration/settings.h>

namespace fixfem
{
namespace
{
Parameters::Binding bind(StepSize &size)
{
  using Rule = StepSize::Rule;
  const Parameters::Binding number = Parameters::bind(size.value, Allowed::positive());
  const Parameters::Binding word =
    Parameters::bind(size.rule, {{"auto", Rule::automatic}, {"paper", Rule::paper}});
  return {"auto, paper, or " + number.allowed,
          [&size, number, word](const std::string &text)
          {
            size.rule = Rule::given;
            (text.find_first_of("0123456789") == std::string::npos ? word : number).parse(text);
          },
          [&size, number, word] { return (size.rule == Rule::given ? number : word).format(); }};
}
} // namespace

void IterationSettings::add_parameters(Parameters &parameters)
{
  using P = Parameters;
  parameters.section("Iteration");
  parameters.add("Method",
                 P::bind(method, {{"auto", Method::automatic},
                                  {"zarantonello", Method::zarantonello},
                                  {"anderson", Method::anderson},
                                  {"newton", Method::newton}}),
                 "auto is the fixed-point iteration with Anderson acceleration; it takes its "
                 "matrix from df/du only when the measured contraction is poor.");
  parameters.add("Step size", bind(step_size),
                 "The t of a step. auto finds one that lowers the energy; paper is c/L^2.");
  parameters.add("Lipschitz constant", P::bind(lipschitz_constant, Allowed::non_negative()),
                 "L_f, a bound on |df/du|. auto finds it by interval arithmetic.");
  parameters.add("Monotonicity constant", P::bind(monotonicity_constant, Allowed::non_negative()),
                 "c_f, a lower bound on -df/du. auto finds it by interval arithmetic.");
  parameters.add("Theta", P::bind(theta, Allowed::positive()),
                 "Refine when eta_fp < Theta * eta_fem, else iterate.");
  parameters.add("Linear solver",
                 P::bind(linear_solver, {{"auto", SolverChoice::automatic},
                                         {"direct", SolverChoice::direct},
                                         {"amg", SolverChoice::amg}}),
                 "Sparse Cholesky, or conjugate gradients with algebraic multigrid. auto picks by "
                 "the size of the mesh.");
}
} // namespace fixfem
