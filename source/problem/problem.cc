#include <fixfem/base/errors.h>
#include <fixfem/base/text.h>
#include <fixfem/problem/differentiability.h>
#include <fixfem/problem/formulas.h>
#include <fixfem/problem/manufacture.h>
#include <fixfem/problem/problem.h>
#include <fixfem/problem/scales.h>

#include <algorithm>

namespace fixfem
{
namespace
{
void check_diffusion(const Problem &problem)
{
  const Expression &a = problem.diffusion.expression();
  if (a.depends_on(Variable::s) || a.depends_on(Variable::u))
    return;
  for (const Site &point : problem.domain.points)
    if (const double value = problem.diffusion(point); !(value > 0))
      throw InputError("Problem/Diffusion", (problem.diffusion_matrix
                                               ? "the matrix must be positive definite, but is not"
                                               : "must be positive, but is " + to_text(value)) +
                                              " at " + to_text(point, problem.domain.dim) + ".");
}
} // namespace

Problem::Problem(const ProblemSettings &settings, Domain given_domain)
  : domain(std::move(given_domain))
{
  domain.coordinates = settings.coordinates;
  formulas = std::make_shared<const Formulas>(settings, domain);
  slots = formulas->slots;
  bind();
}

Problem Problem::with_constant(const std::string &name, const double value) const
{
  Problem result(domain);
  result.formulas = formulas;
  result.slots = slots;
  result.easing = easing;
  result.slots.set(name, value);
  for (const std::string &other : slots.names())
    if (!std::isfinite(result.slots.value(other)))
      throw InputError("Problem/Constants", "the value of " + quote(other) + " is not finite.");
  if (!(result.slots.value("eps") > 0))
    throw InputError("Problem/Epsilon",
                     "it is not above 0 for " + name + " = " + to_text(value) + ".");
  result.bind();
  return result;
}

Problem Problem::eased(const Easing &how) const
{
  Problem result(domain);
  result.formulas = formulas;
  result.slots = slots;
  result.easing = how;
  result.bind();
  return result;
}

bool Problem::has_manufactured_data() const
{
  return formulas && formulas->manufactures_data;
}

void Problem::bind()
{
  const Terms terms =
    formulas->terms.mapped([&](const Expression &formula) { return slots.bind(formula); });
  const Terms whole = formulas->manufactures_data ? with_manufactured_data(terms, domain) : terms;
  easing.ramp = jumps_in_u(whole) ? easing.ramp : 0;
  compile(easing.applied_to(whole));
  sources = gather_point_sources(terms.sources, domain);
  for (const QuantityFormula &quantity : formulas->quantities)
    quantities.push_back(quantity.bind(slots, reaction.expression(), domain));
  sensitivities = formulas->sensitivities;
  for (const auto &[lookup, wall] : formulas->lookups)
    table_uses.push_back({lookup.name, lookup.span, slots.bind(lookup.argument), wall});
  typical = find_typical_sizes(*this);
  equation = Equation(*this);

  if (terms.diffusion_matrix)
    check_symmetry(*terms.diffusion_matrix, domain, {typical.level, typical.value()});
  check_diffusion(*this);
  if (formulas->manufactures_data && easing.diffusion == 1)
    check_manufactured_solution(terms, *this);
  if (equation.traits().floats && equation.traits().has_convection)
    throw InputError(
      "Problem/Flux",
      "with a flow, a given flux on every wall and an f that does not depend on u, the solution is "
      "not unique. Give u on a wall, or let the flux of an inlet depend on u, as in `1 - u`.");
}

void Problem::compile(const Terms &terms)
{
  epsilon = terms.epsilon.constant().value();
  energy_reaction = reaction = terms.reaction;
  reaction_slope = terms.reaction.derivative(Variable::u);
  diffusion_matrix = terms.diffusion_matrix;
  for (unsigned int i = 0; i < domain.dim && diffusion_matrix; ++i)
    for (unsigned int j = 0; j < i; ++j)
      (*diffusion_matrix)[i][j] = (*diffusion_matrix)[j][i];
  diffusion = diffusion_matrix ? mean_eigenvalue(*diffusion_matrix, domain.dim) : terms.diffusion;
  diffusion_slope = diffusion.expression().derivative(Variable::s);
  initial_guess = terms.initial_guess;

  using Kind = BoundaryCondition::Kind;
  for (const auto &[id, wall] : terms.walls)
  {
    const Function value = wall.value;
    boundary[id] = {wall.is_dirichlet ? Kind::dirichlet : Kind::flux, value,
                    wall.value.derivative(Variable::u), value,
                    wall.is_left_out && wall.value.is_zero()};
  }
  if (terms.exact)
    exact = *terms.exact;
  for (unsigned int k = 0; k < domain.dim && terms.exact; ++k)
    exact_gradient[k] = terms.exact->derivative(coordinate(k));
}

Problem Problem::derivative_by(const std::string &name, const Range &kept) const
{
  Terms typed =
    formulas->manufactures_data ? with_manufactured_data(formulas->terms, domain) : formulas->terms;
  // The product of epsilon and a is differentiated as a whole.
  typed.diffusion = typed.epsilon * typed.diffusion;
  for (std::size_t i = 0; i < 9 && typed.diffusion_matrix; ++i)
  {
    Expression &entry = (*typed.diffusion_matrix)[i / 3][i % 3];
    entry = typed.epsilon * entry;
  }
  Terms terms = typed.mapped(
    [&](const Expression &formula)
    { return slots.derivative(formula, name).substitute(Variable::u, held_within(kept)); });
  terms.epsilon = 1;

  Problem result(domain);
  result.compile(terms);
  result.singular_points = singular_points;
  result.sources = sources;
  for (PointSource &source : result.sources)
  {
    source.strength = 0;
    for (std::size_t i = 0; i < typed.sources.size(); ++i)
      if (const auto &[x, y, z] = typed.sources[i].point;
          source.point == Position{slots.evaluate(x), slots.evaluate(y), slots.evaluate(z)})
        source.strength += terms.sources[i].strength.constant().value();
  }
  result.typical = typical;
  result.equation = Equation(result);
  for (const QuantityFormula &quantity :
       sensitivities.empty() ? std::vector<QuantityFormula>() : formulas->quantities)
    result.quantities.push_back(quantity.derivative(slots, name, terms.reaction, domain));
  return result;
}

std::vector<Problem> Problem::derivatives(const Range &kept) const
{
  std::vector<Problem> changes;
  changes.reserve(sensitivities.size());
  for (const std::string &name : sensitivities)
    changes.push_back(derivative_by(name, kept));
  return changes;
}

std::string Problem::why_no_derivative(const std::string &name,
                                       const std::optional<std::size_t> quantity) const
{
  if (quantity)
    return why_not_differentiable(formulas->quantities.at(*quantity), slots, name);
  if (equation.traits().floats)
    return "the solution is only determined up to a constant";
  return why_not_differentiable(
    formulas->manufactures_data ? with_manufactured_data(formulas->terms, domain) : formulas->terms,
    slots, name);
}

bool Problem::has_singular_source(const double sign) const
{
  return std::any_of(sources.begin(), sources.end(),
                     [&](const PointSource &source)
                     { return source.is_singular() && sign * source.strength >= 0; });
}

std::set<BoundaryId> Problem::unnamed_groups() const
{
  std::set<BoundaryId> groups;
  for (const auto &[wall, condition] : boundary)
    if (condition.is_left_out)
      for (const BoundaryId group : domain.groups_of(wall))
        groups.insert(group);
  return groups;
}

bool Problem::has_dirichlet_wall() const
{
  return std::any_of(boundary.begin(), boundary.end(),
                     [](const auto &wall) { return wall.second.is_dirichlet(); });
}
} // namespace fixfem
