#include <fixfem/base/errors.h>
#include <fixfem/base/text.h>
#include <fixfem/expression/parser.h>
#include <fixfem/problem/problem.h>

#include <algorithm>
#include <set>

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

BoundaryId find_group(const std::string &key, const std::string &label, const Domain &domain)
{
  if (domain.names.count(label) > 0)
    return domain.names.at(label);
  std::set<BoundaryId> ids;
  for (const auto &[wall, shape] : domain.walls)
    for (const BoundaryId id : domain.groups_of(wall))
      ids.insert(id);
  std::vector<std::string> known, names;
  for (const BoundaryId id : ids)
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
  const bool needs_quotes = std::any_of(
    names.begin(), names.end(),
    [](const std::string &name) { return name.find_first_of(":,;?") != std::string::npos; });
  throw InputError("Problem/" + key,
                   "the mesh has no boundary part " + quote(label) + ". It has " +
                     join(known, ", ") + "." +
                     (needs_quotes ? " Write a name with a colon or a comma in double quotes."
                                   : suggestion(label, names)));
}

/// A condition as one item of a list gives it to a group of faces.
struct NamedCondition
{
  std::string key, label, text;
  BoundaryCondition condition;
};

/// The condition of a wall. If it is in several groups, they must agree.
std::optional<BoundaryCondition> condition_of(const BoundaryId wall, const Domain &domain,
                                              const std::map<BoundaryId, NamedCondition> &named)
{
  const NamedCondition *first = nullptr;
  for (const BoundaryId group : domain.groups_of(wall))
    if (const auto found = named.find(group); found != named.end())
    {
      const NamedCondition &next = found->second;
      first = first == nullptr ? &next : first;
      if (next.key != first->key || next.text != first->text)
        throw InputError("Problem/" + next.key,
                         "the face at " + to_text(domain.walls.at(wall).points[0], domain.dim) +
                           " is in both " + quote(first->label) + " and " + quote(next.label) +
                           ", which have different conditions. Name only one of them.");
    }
  return first == nullptr ? std::nullopt : std::optional(first->condition);
}

/// Reads "0, 2: 1; outlet: 0" into `named`. An item without ids goes into `rest`.
void read_conditions(const BoundaryCondition::Kind kind, const std::string &text,
                     const Names &names, const Domain &domain,
                     std::map<BoundaryId, NamedCondition> &named,
                     std::optional<BoundaryCondition> &rest)
{
  const std::string key = kind == BoundaryCondition::Kind::dirichlet ? "Dirichlet" : "Flux";
  for (const std::string &item : split(text, ';'))
  {
    if (item.empty())
      continue;
    const std::size_t colon = find_unquoted(item, ':');
    const bool has_ids = colon < find_unquoted(item, '?');
    std::vector<std::pair<BoundaryId, std::string>> groups;
    for (const std::string &label :
         has_ids ? split(item.substr(0, colon), ',') : std::vector<std::string>())
      groups.emplace_back(find_group(key, unquoted(label), domain), unquoted(label));
    const std::string value = has_ids ? trim(item.substr(colon + 1)) : item;
    const BoundaryCondition condition{kind, parse(key, value, names), {}, {}};
    if (!has_ids && rest)
      throw InputError(
        "Problem/" + key,
        "two conditions are given for the whole boundary. Name the parts of one, as in `0, 2: 1`.");
    if (!has_ids)
      rest = condition;
    for (const auto &[id, label] : groups)
      if (!named.emplace(id, NamedCondition{key, label, replace_all(value, " ", ""), condition})
             .second)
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
  std::map<BoundaryId, NamedCondition> named;
  std::optional<BoundaryCondition> rest;
  read_conditions(BoundaryCondition::Kind::dirichlet, settings.dirichlet, in_space, domain, named,
                  rest);
  read_conditions(BoundaryCondition::Kind::flux, settings.flux, on_walls, domain, named, rest);
  for (const auto &[id, wall] : domain.walls)
    boundary.emplace(id,
                     condition_of(id, domain, named).value_or(rest.value_or(BoundaryCondition())));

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
  equation = Equation(*this);
}

bool Problem::has_dirichlet_wall() const
{
  return std::any_of(boundary.begin(), boundary.end(),
                     [](const auto &wall) { return wall.second.is_dirichlet(); });
}

} // namespace fixfem
