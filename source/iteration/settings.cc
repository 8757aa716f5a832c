#include <fixfem/base/registry.h>
#include <fixfem/iteration/settings.h>

namespace fixfem
{
namespace
{
using Iterations = Registry<IterationMethod, IterationInput>;

Parameters::Choices<Method> built_in_methods()
{
  return {{"auto", Method::automatic},
          {"zarantonello", Method::zarantonello},
          {"anderson", Method::anderson},
          {"newton", Method::newton}};
}

/// A program may register the names of the further ones for classes of its own, which then win.
Parameters::Choices<Method> offered_methods()
{
  Parameters::Choices<Method> methods = built_in_methods();
  if (!Iterations::has("kacanov"))
    methods.emplace_back("kacanov", Method::kacanov);
  return methods;
}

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
          [&size, number, word] { return (size.rule == Rule::given ? number : word).format(); },
          true};
}
} // namespace

void register_iteration(const std::string &name, Iterations::Factory factory)
{
  Iterations::add(name, std::move(factory), names_of(built_in_methods()));
}

void IterationSettings::add_parameters(Parameters &parameters)
{
  using P = Parameters;
  parameters.section("Iteration");
  parameters.add("Method", Iterations::bind(method, registered_method, offered_methods()),
                 "The nonlinear iteration. zarantonello is the paper's fixed-point iteration, "
                 "and anderson accelerates it. kacanov freezes the coefficients at the last "
                 "iterate. auto starts with anderson, and turns to newton if"
                 " that converges slowly. If it fails, auto starts again from an easier problem.");
  parameters.add("Seek", P::bind(seek, {{"stable", Seek::stable}, {"nearest", Seek::nearest}}),
                 "Where f grows with u there may be several solutions. stable looks for a stable "
                 "one, and nearest for the one next to the initial guess, stable or not.");
  parameters.add("Step size", bind(step_size),
                 "The step size t of the iteration. auto finds it by a line search, and paper "
                 "takes c/L^2 from the two constants below.");
  parameters.add("Lipschitz constant", P::bind(lipschitz_constant, Allowed::non_negative()),
                 "An upper bound L_f of |df/du|. auto finds one by interval arithmetic.");
  parameters.add("Monotonicity constant", P::bind(monotonicity_constant, Allowed::non_negative()),
                 "A lower bound c_f of -df/du. auto finds one by interval arithmetic.");
  parameters.add("Theta", P::bind(theta, Allowed::positive()),
                 "The mesh is refined once the error eta_fp of the iteration is below Theta "
                 "times the error eta_fem of the mesh. Until then the iteration goes on.");
  parameters.add("Linear solver",
                 P::bind(linear_solver, {{"auto", SolverChoice::automatic},
                                         {"direct", SolverChoice::direct},
                                         {"amg", SolverChoice::amg}}),
                 "direct is a sparse Cholesky factorization, and amg is conjugate gradients with"
                 " algebraic multigrid. auto chooses by the number of unknowns.");
}
} // namespace fixfem
