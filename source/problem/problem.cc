#include <fixfem/base/errors.h>
#include <fixfem/base/text.h>
#include <fixfem/problem/boundary_conditions.h>
#include <fixfem/problem/labelled_list.h>
#include <fixfem/problem/manufacture.h>
#include <fixfem/problem/problem.h>

#include <algorithm>

namespace fixfem
{
namespace
{
using Term = Vocabulary::Term;

/// Parses the value of a key that may be a list by region.
Expression parse_by_region(const std::string &key, const std::string &text,
                           const std::vector<Term> &terms, const Domain &domain,
                           Vocabulary &vocabulary)
{
  std::map<std::string, Expression> known;
  std::vector<Expression> parts;
  for (const std::string &part : texts_by_region("Problem/" + key, text, domain.materials))
  {
    if (known.count(part) == 0)
      known[part] = vocabulary.parse(key, part, terms);
    parts.push_back(known[part]);
  }
  return join_regions(parts);
}

/// In a list that has a matrix, a scalar stands for a multiple of the identity.
ExpressionMatrix read_matrices(const std::vector<std::string> &texts, const Domain &domain,
                               Vocabulary &vocabulary)
{
  const auto parse = [&](const std::string &entry) {
    return vocabulary.parse("Diffusion", entry, {Term::position, Term::u});
  };
  std::array<std::vector<Expression>, 9> entries;
  for (const std::string &text : texts)
  {
    ExpressionMatrix matrix =
      is_matrix(text) ? read_matrix(text, domain, parse) : ExpressionMatrix();
    for (unsigned int k = 0; k < domain.dim && !is_matrix(text); ++k)
      matrix[k][k] = k == 0 ? parse(text) : matrix[0][0];
    for (std::size_t i = 0; i < entries.size(); ++i)
      entries[i].push_back(matrix[i / 3][i % 3]);
  }
  ExpressionMatrix joined;
  for (std::size_t i = 0; i < entries.size(); ++i)
    joined[i / 3][i % 3] = join_regions(entries[i]);
  return joined;
}

void read_diffusion(Problem &problem, const std::string &text, Vocabulary &vocabulary)
{
  if (const std::vector<std::string> texts =
        texts_by_region("Problem/Diffusion", text, problem.domain.materials);
      std::any_of(texts.begin(), texts.end(), is_matrix))
  {
    problem.diffusion_matrix = read_matrices(texts, problem.domain, vocabulary);
    problem.diffusion = mean_eigenvalue(*problem.diffusion_matrix, problem.domain.dim);
  }
  else
    problem.diffusion = parse_by_region("Diffusion", text, {Term::position, Term::u, Term::s},
                                        problem.domain, vocabulary);
  const Expression &a = problem.diffusion.expression();
  problem.diffusion_slope = a.derivative(Variable::s);
  if (a.depends_on(Variable::s) || a.depends_on(Variable::u))
    return;
  for (const Site &point : problem.domain.points)
    if (const double value = problem.diffusion(point); !(value > 0))
      throw InputError("Problem/Diffusion", (problem.diffusion_matrix
                                               ? "the matrix must be positive definite, but is not"
                                               : "must be positive, but is " + to_text(value)) +
                                              " at " + to_text(point, problem.domain.dim) + ".");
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
  for (const Quantity &quantity : problem.quantities)
    if (quantity.integrand)
      add(quantity.integrand->formula, std::nullopt);
  return uses;
}
} // namespace

Problem::Problem(const ProblemSettings &settings, Domain given_domain)
  : domain(std::move(given_domain)), epsilon(settings.epsilon)
{
  domain.coordinates = settings.coordinates;
  Vocabulary vocabulary(settings, domain.dim);
  reaction = settings.reaction_function
               ? Expression::from_callable(settings.reaction_function)
               : parse_by_region("Reaction", settings.reaction,
                                 {Term::position, Term::u, Term::gradient}, domain, vocabulary);
  reaction_slope = reaction.expression().derivative(Variable::u);
  read_diffusion(*this, settings.diffusion, vocabulary);
  initial_guess =
    parse_by_region("Initial guess", settings.initial_guess, {Term::position}, domain, vocabulary);
  boundary = read_boundary_conditions(settings, domain, vocabulary);
  quantities = read_quantities(settings.quantities, domain, vocabulary);
  table_uses = list_table_uses(*this, vocabulary);
  sources = read_point_sources(settings.point_sources, domain, vocabulary);

  if (!settings.exact_solution.empty())
  {
    exact = parse_by_region("Exact solution", settings.exact_solution, {Term::position}, domain,
                            vocabulary);
    for (unsigned int k = 0; k < domain.dim; ++k)
      exact_gradient[k] = exact->expression().derivative(coordinate(k));
  }
  if (settings.manufacture_data && !exact)
    throw InputError("Problem/Manufacture data", "needs an `Exact solution`.");
  if (settings.manufacture_data)
    manufacture_data(*this);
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

bool Problem::has_singular_source(const double sign) const
{
  return std::any_of(sources.begin(), sources.end(),
                     [&](const PointSource &source)
                     { return source.is_singular() && sign * source.strength >= 0; });
}

bool Problem::has_dirichlet_wall() const
{
  return std::any_of(boundary.begin(), boundary.end(),
                     [](const auto &wall) { return wall.second.is_dirichlet(); });
}

} // namespace fixfem
