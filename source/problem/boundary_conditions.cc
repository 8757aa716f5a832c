#include <fixfem/base/errors.h>
#include <fixfem/base/text.h>
#include <fixfem/problem/boundary_conditions.h>

#include <algorithm>
#include <set>

namespace fixfem
{
namespace
{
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
                     Vocabulary &vocabulary, const Domain &domain,
                     std::map<BoundaryId, NamedCondition> &named,
                     std::optional<BoundaryCondition> &rest)
{
  const std::string key = kind == BoundaryCondition::Kind::dirichlet ? "Dirichlet" : "Flux";
  using Term = Vocabulary::Term;
  const std::vector<Term> terms = kind == BoundaryCondition::Kind::dirichlet
                                    ? std::vector{Term::position}
                                    : std::vector{Term::position, Term::u, Term::normal};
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
    const BoundaryCondition condition{kind, vocabulary.parse(key, value, terms), {}, {}};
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

/// Nothing can be imposed on a line or a point, so a group that is only the axis takes no
/// condition.
void check_axis(const Domain &domain, const std::map<BoundaryId, NamedCondition> &named)
{
  std::set<BoundaryId> with_area;
  for (const auto &[id, wall] : domain.walls)
    for (const BoundaryId group :
         domain.is_axis(id) ? std::vector<BoundaryId>() : domain.groups_of(id))
      with_area.insert(group);
  for (const auto &[group, given] : named)
    if (with_area.count(group) == 0 &&
        (given.condition.is_dirichlet() || given.condition.has_flux()))
      throw InputError(
        "Problem/" + given.key,
        "the boundary part " + quote(given.label) +
          " lies at the radius 0, where there is no wall to take a condition. Leave it out.");
}
} // namespace

std::map<BoundaryId, BoundaryCondition> read_boundary_conditions(const ProblemSettings &settings,
                                                                 const Domain &domain,
                                                                 Vocabulary &vocabulary)
{
  using Kind = BoundaryCondition::Kind;
  std::map<BoundaryId, NamedCondition> named;
  std::optional<BoundaryCondition> rest;
  read_conditions(Kind::dirichlet, settings.dirichlet, vocabulary, domain, named, rest);
  read_conditions(Kind::flux, settings.flux, vocabulary, domain, named, rest);
  check_axis(domain, named);
  std::map<BoundaryId, BoundaryCondition> conditions;
  for (const auto &[id, wall] : domain.walls)
    conditions.emplace(
      id, domain.is_axis(id)
            ? BoundaryCondition{Kind::flux, {}, {}, {}}
            : condition_of(id, domain, named).value_or(rest.value_or(BoundaryCondition())));
  return conditions;
}
} // namespace fixfem
