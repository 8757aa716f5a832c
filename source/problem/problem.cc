#include <fixfem/base/errors.h>
#include <fixfem/base/text.h>
#include <fixfem/problem/boundary_conditions.h>
#include <fixfem/problem/problem.h>

#include <algorithm>

namespace fixfem
{
namespace
{
using Term = Vocabulary::Term;

void read_diffusion(Problem &problem, const std::string &text, Vocabulary &vocabulary)
{
  if (is_matrix(text))
  {
    problem.diffusion_matrix =
      read_matrix(text, problem.domain,
                  [&](const std::string &entry) {
                    return vocabulary.parse("Diffusion", entry, {Term::position, Term::u});
                  });
    problem.diffusion = mean_eigenvalue(*problem.diffusion_matrix, problem.domain.dim);
  }
  else
    problem.diffusion = vocabulary.parse("Diffusion", text, {Term::position, Term::u, Term::s});
  const Expression &a = problem.diffusion.expression();
  problem.diffusion_slope = a.derivative(Variable::s);
  if (a.depends_on(Variable::s) || a.depends_on(Variable::u))
    return;
  for (const Position &point : problem.domain.points)
    if (const double value = problem.diffusion(point); !(value > 0))
      throw InputError("Problem/Diffusion", (problem.diffusion_matrix
                                               ? "the matrix must be positive definite, but is not"
                                               : "must be positive, but is " + to_text(value)) +
                                              " at " + to_text(point, problem.domain.dim) + ".");
}

/// Adds to f and to the boundary data what the exact solution leaves over.
void manufacture(Problem &problem)
{
  const unsigned int dim = problem.domain.dim;
  const Expression exact = problem.exact->expression();
  Expression s, divergence, normal_flux;
  for (const Function &component : problem.exact_gradient)
    s = s + pow(component.expression(), 2.);
  const auto at_solution = [&](const Expression &given)
  {
    Expression result = given.substitute(Variable::s, s).substitute(Variable::u, exact);
    for (unsigned int k = 0; k < dim && given.depends_on_gradient(); ++k)
      result = result.substitute(gradient_component(k), problem.exact_gradient[k].expression());
    return result;
  };

  const Expression a = at_solution(problem.diffusion.expression());
  for (unsigned int k = 0; k < dim; ++k)
  {
    Expression flux = problem.diffusion_matrix ? 0. : a * problem.exact_gradient[k].expression();
    for (unsigned int j = 0; j < dim && problem.diffusion_matrix; ++j)
      flux = flux + at_solution((*problem.diffusion_matrix)[k][j]) *
                      problem.exact_gradient[j].expression();
    divergence = divergence + flux.derivative(coordinate(k));
    if (k == 0)
      divergence = divergence + static_cast<int>(problem.domain.coordinates) * flux / Variable::x;
    normal_flux = normal_flux + flux * normal_component(k);
  }

  const Expression f = problem.reaction.expression();
  problem.reaction = f - (at_solution(f) + problem.epsilon * divergence);
  for (auto &[id, condition] : problem.boundary)
    if (const Expression g = condition.value.expression(); !problem.domain.is_axis(id))
      condition.value =
        condition.is_dirichlet() ? exact : g + (problem.epsilon * normal_flux - at_solution(g));
}

std::vector<TableUse> list_table_uses(const Problem &problem, const Vocabulary &vocabulary)
{
  std::vector<TableUse> uses;
  const auto add = [&](const Function &datum, const std::optional<BoundaryId> wall)
  {
    for (TableUse &use : vocabulary.tables_in(datum.expression(), wall))
      uses.push_back(std::move(use));
  };
  add(problem.reaction, std::nullopt);
  add(problem.diffusion, std::nullopt);
  for (const auto &[id, condition] : problem.boundary)
    add(condition.value, id);
  return uses;
}
} // namespace

Problem::Problem(const ProblemSettings &settings, Domain given_domain)
  : domain(std::move(given_domain)), epsilon(settings.epsilon)
{
  domain.coordinates = settings.coordinates;
  Vocabulary vocabulary(settings, domain.dim);
  reaction =
    settings.reaction_function
      ? Expression::from_callable(settings.reaction_function)
      : vocabulary.parse("Reaction", settings.reaction, {Term::position, Term::u, Term::gradient});
  reaction_slope = reaction.expression().derivative(Variable::u);
  read_diffusion(*this, settings.diffusion, vocabulary);
  initial_guess = vocabulary.parse("Initial guess", settings.initial_guess, {Term::position});
  boundary = read_boundary_conditions(settings, domain, vocabulary);
  table_uses = list_table_uses(*this, vocabulary);

  if (!settings.exact_solution.empty())
  {
    exact = vocabulary.parse("Exact solution", settings.exact_solution, {Term::position});
    for (unsigned int k = 0; k < domain.dim; ++k)
      exact_gradient[k] = exact->expression().derivative(coordinate(k));
  }
  if (settings.manufacture_data && !exact)
    throw InputError("Problem/Manufacture data", "needs an `Exact solution`.");
  if (settings.manufacture_data)
    manufacture(*this);
  energy_reaction = reaction;
  for (auto &[id, condition] : boundary)
  {
    condition.slope = condition.value.expression().derivative(Variable::u);
    condition.energy_value = condition.value;
  }
  equation = Equation(*this);
  if (equation.traits().floats && equation.traits().has_convection)
    throw InputError(
      "Problem/Flux",
      "with a flow, a given flux on every wall and an f that does not depend on u, the solution is "
      "not unique. Give u on a wall, or let the flux of an inlet depend on u, as in `1 - u`.");
}

bool Problem::has_dirichlet_wall() const
{
  return std::any_of(boundary.begin(), boundary.end(),
                     [](const auto &wall) { return wall.second.is_dirichlet(); });
}

} // namespace fixfem
