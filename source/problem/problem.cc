#include <fixfem/base/errors.h>
#include <fixfem/base/text.h>
#include <fixfem/expression/parser.h>
#include <fixfem/problem/problem.h>

#include <algorithm>

namespace fixfem
{
namespace
{
Expression parse(const std::string &key, const std::string &text, const Names &names)
{
  try
  {
    return parse_expression(text, names);
  }
  catch (const ExpressionError &error)
  {
    throw InputError("Problem/" + key, error.what());
  }
}

bool is_identifier(const std::string &name)
{
  return !name.empty() && std::isdigit(static_cast<unsigned char>(name[0])) == 0 &&
         std::all_of(name.begin(), name.end(),
                     [](const unsigned char c) { return std::isalnum(c) != 0 || c == '_'; });
}

Names read_constants(const ProblemSettings &settings)
{
  const std::string key = "Problem/Constants";
  const std::vector<std::string> reserved = {"x", "y", "z", "u", "s", "nx", "ny", "nz", "eps"};
  Names names = {{"eps", settings.epsilon}};
  for (const std::string &item : split(replace_all(settings.constants, ";", ","), ','))
  {
    if (item.empty())
      continue;
    const std::size_t equals = item.find('=');
    const std::string name = trim(item.substr(0, equals));
    if (equals == std::string::npos || !is_identifier(name))
      throw InputError(
        key, "expected `name = value`, found " + quote(item) + "." +
               (to_number(item) ? " Is that a decimal comma? Write a decimal point." : ""));

    const Expression value = parse("Constants", item.substr(equals + 1), names);
    // deal.II's users have to define pi themselves; a file that does so means the same pi.
    if (name == "pi" && std::abs(*value.constant() - M_PI) < 1e-5)
      continue;
    if (is_built_in(name) || std::count(reserved.begin(), reserved.end(), name) > 0)
      throw InputError(key, "the name " + quote(name) +
                              " is taken by a variable or a function. Choose another.");
    if (!std::isfinite(*value.constant()))
      throw InputError(key, "the value of " + quote(name) + " is not finite.");
    if (!names.emplace(name, value).second)
      throw InputError(key, quote(name) + " is defined twice.");
  }
  return names;
}

Names with(Names names, const std::string &name, const Variable variable)
{
  names[name] = variable;
  return names;
}

BoundaryId find_wall(const std::string &key, std::string label, const Domain &domain)
{
  if (label.size() >= 2 && label.front() == '"' && label.back() == '"')
    label = label.substr(1, label.size() - 2);
  if (domain.names.count(label) > 0)
    return domain.names.at(label);

  std::vector<std::string> known, names;
  for (const auto &[id, wall] : domain.walls)
  {
    if (to_number(label) == id)
      return id;
    known.push_back(std::to_string(id));
    for (const auto &[name, named] : domain.names)
      if (named == id)
      {
        known.back() += " (" + quote(name) + ")";
        names.push_back(name);
      }
  }
  throw InputError("Problem/" + key, "the mesh has no boundary part " + quote(label) + ". It has " +
                                       join(known, ", ") + "." + suggestion(label, names));
}

/// Reads "0, 2: 1; outlet: 0" into `named`. An item without ids goes into `rest`.
void read_conditions(const BoundaryCondition::Kind kind, const std::string &text,
                     const Names &names, const Domain &domain,
                     std::map<BoundaryId, BoundaryCondition> &named,
                     std::optional<BoundaryCondition> &rest)
{
  const std::string key = kind == BoundaryCondition::Kind::dirichlet ? "Dirichlet" : "Flux";
  for (const std::string &item : split(text, ';'))
  {
    if (item.empty())
      continue;
    const std::size_t colon = item.find(':');
    const bool has_ids = colon < item.find('?');
    const BoundaryCondition condition{
      kind, parse(key, has_ids ? trim(item.substr(colon + 1)) : item, names), {}, {}};
    if (!has_ids && rest)
      throw InputError(
        "Problem/" + key,
        "two conditions are given for the whole boundary. Name the parts of one, as in `0, 2: 1`.");
    if (!has_ids)
      rest = condition;
    else
      for (const std::string &label : split(item.substr(0, colon), ','))
        if (!named.emplace(find_wall(key, label, domain), condition).second)
          throw InputError("Problem/" + key,
                           "the boundary part " + quote(label) + " has two conditions.");
  }
}

/// Adds to f and to the boundary data what the exact solution leaves over.
void manufacture(Problem &problem)
{
  const Expression exact = problem.exact->expression();
  Expression s, divergence, normal_flux;
  for (const Function &component : problem.exact_gradient)
    s = s + pow(component.expression(), 2.);
  const Expression a = problem.diffusion.expression().substitute(Variable::s, s);
  for (unsigned int k = 0; k < problem.domain.dim; ++k)
  {
    const Expression flux = a * problem.exact_gradient[k].expression();
    divergence = divergence + flux.derivative(coordinate(k));
    normal_flux = normal_flux + flux * normal_component(k);
  }

  const Expression f = problem.reaction.expression();
  problem.reaction = f - (f.substitute(Variable::u, exact) + problem.epsilon * divergence);
  for (auto &[id, condition] : problem.boundary)
  {
    const Expression g = condition.value.expression();
    condition.value = condition.is_dirichlet()
                        ? exact
                        : g + (problem.epsilon * normal_flux - g.substitute(Variable::u, exact));
  }
}
} // namespace

Problem::Problem(const ProblemSettings &settings, Domain given_domain)
  : domain(std::move(given_domain)), epsilon(settings.epsilon)
{
  const std::array<std::string, 3> axes = {"x", "y", "z"};
  Names in_space = read_constants(settings);
  Names on_walls = with(in_space, "u", Variable::u);
  for (unsigned int k = 0; k < domain.dim; ++k)
  {
    in_space[axes[k]] = on_walls[axes[k]] = coordinate(k);
    on_walls["n" + axes[k]] = normal_component(k);
  }

  reaction = settings.reaction_function
               ? Expression::from_callable(settings.reaction_function)
               : parse("Reaction", settings.reaction, with(in_space, "u", Variable::u));
  reaction_slope = reaction.expression().derivative(Variable::u);
  diffusion = parse("Diffusion", settings.diffusion, with(in_space, "s", Variable::s));
  diffusion_slope = diffusion.expression().derivative(Variable::s);
  initial_guess = parse("Initial guess", settings.initial_guess, in_space);
  for (const Position &point : domain.points)
    if (const double a = diffusion(ByVariable<double>{{point[0], point[1], point[2], 0, 1}});
        !(a > 0) && !diffusion.expression().depends_on(Variable::s))
      throw InputError("Problem/Diffusion", "must be positive, but is " + to_text(a) + " at " +
                                              to_text(point, domain.dim) + ".");

  std::optional<BoundaryCondition> rest;
  read_conditions(BoundaryCondition::Kind::dirichlet, settings.dirichlet, in_space, domain,
                  boundary, rest);
  read_conditions(BoundaryCondition::Kind::flux, settings.flux, on_walls, domain, boundary, rest);
  for (const auto &[id, wall] : domain.walls)
    boundary.emplace(id, rest.value_or(BoundaryCondition()));

  if (!settings.exact_solution.empty())
  {
    exact = parse("Exact solution", settings.exact_solution, in_space);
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
}
} // namespace fixfem
