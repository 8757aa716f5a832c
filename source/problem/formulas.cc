#include <fixfem/base/errors.h>
#include <fixfem/base/text.h>
#include <fixfem/problem/boundary_conditions.h>
#include <fixfem/problem/differentiability.h>
#include <fixfem/problem/formulas.h>
#include <fixfem/problem/labelled_list.h>
#include <fixfem/problem/point_source.h>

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
ExpressionMatrix read_matrices(const std::vector<std::string> &texts,
                               const std::vector<Term> &allowed, const Domain &domain,
                               Vocabulary &vocabulary)
{
  const auto parse = [&](const std::string &entry)
  { return vocabulary.parse("Diffusion", entry, allowed); };
  std::array<std::vector<Expression>, 9> entries;
  for (const std::string &text : texts)
  {
    ExpressionMatrix matrix =
      is_matrix(text) ? read_matrix(text, domain.dim, parse) : ExpressionMatrix();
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

std::array<Expression, 3> read_drift(const std::string &list, const std::vector<Term> &allowed,
                                     const Domain &domain, Vocabulary &vocabulary)
{
  const std::string key = "Problem/Drift";
  std::array<std::vector<Expression>, 3> parts;
  for (const std::string &text : texts_by_region(key, list.empty() ? "0" : list, domain.materials))
  {
    const bool is_vector = text.size() > 1 && text.front() == '[' && text.back() == ']';
    const std::vector<std::string> entries =
      is_vector ? split(text.substr(1, text.size() - 2), ',')
                : std::vector(to_number(text) == 0. ? domain.dim : 1, text);
    if (entries.size() != domain.dim)
      throw InputError(key, "expected " + std::to_string(domain.dim) +
                              (domain.dim == 1 ? " entry" : " entries") + ", as in `" +
                              std::array{"[1]", "[1, -y]", "[1, -y, 0]"}[domain.dim - 1] +
                              "`, but found " + quote(text) + ".");
    for (unsigned int k = 0; k < 3; ++k)
      parts[k].push_back(k < domain.dim ? vocabulary.parse(key, entries[k], allowed) : 0.);
  }
  return {join_regions(parts[0]), join_regions(parts[1]), join_regions(parts[2])};
}

Expression read_epsilon(const std::string &text, Vocabulary &vocabulary)
{
  Expression epsilon = vocabulary.parse("Epsilon", text.empty() ? "eps" : text, {});
  if (vocabulary.slots.bind(epsilon).depends_on_time())
    throw InputError("Problem/Epsilon", "it cannot depend on t. Put that factor into `Diffusion`.");
  if (const double value = vocabulary.slots.evaluate(epsilon); !(value > 0 && value < infinity))
    throw InputError("Problem/Epsilon",
                     "expected a number above 0, found " + to_text(value) + "." +
                       (value == 0 ? " A species that does not move has `Diffusion = 0`." : ""));
  return epsilon;
}

/// Gives the terms of a species whose diffusion is zero the form that Terms describes.
void immobilize(Terms &terms, const SpeciesSettings &typed, const unsigned int number)
{
  const auto refuse_if = [](const bool is_wrong, const std::string &key, const std::string &cause)
  {
    if (is_wrong)
      throw InputError("Problem/" + key,
                       "with `Diffusion = 0` the species does not move, so " + cause + ".");
  };
  const std::string no_conditions = "it takes no condition on a wall. Leave the key out";
  refuse_if(!typed.dirichlet.empty(), "Dirichlet", no_conditions);
  refuse_if(!typed.flux.empty(), "Flux", no_conditions);
  refuse_if(!typed.point_sources.empty(), "Point sources", "a point source would not spread");
  const std::string needs_diffusion = "it cannot flow. Give it a small diffusion";
  refuse_if(!std::all_of(terms.drift.begin(), terms.drift.end(), std::mem_fn(&Expression::is_zero)),
            "Drift", needs_diffusion);
  const Expression reaction = seen_by(number, terms.reaction);
  refuse_if(reaction.depends_on_gradient(), "Reaction", needs_diffusion);
  refuse_if(!reaction.depends_on(Variable::u) && terms.capacity.is_zero(), "Reaction",
            "only f = 0 can determine it, but f does not depend on it");
  terms.vanishing_diffusion = std::exchange(terms.diffusion, 1.);
  terms.epsilon = immobile_epsilon;
  for (auto &[id, wall] : terms.walls)
    wall = {false, 0.};
}
} // namespace

void Formulas::add_species(const SpeciesSettings &typed, const ProblemSettings &settings,
                           const Domain &domain, Vocabulary &vocabulary)
{
  const auto parse =
    [&](const std::string &key, const std::string &text, const std::vector<Term> &allowed)
  { return parse_by_region(key, text, allowed, domain, vocabulary); };
  const auto number = static_cast<unsigned int>(terms.size());
  const bool is_coupled = names.size() > 1;
  std::vector<Term> in_flux = {Term::position, Term::u};
  if (is_coupled)
    in_flux.push_back(Term::gradient);

  Terms own;
  own.epsilon = read_epsilon(typed.epsilon, vocabulary);
  own.reaction = settings.callable_reaction()
                   ? Expression::from_callable(settings.callable_reaction())
                   : parse("Reaction", typed.reaction, {Term::position, Term::u, Term::gradient});
  own.drift = read_drift(typed.drift, in_flux, domain, vocabulary);
  if (const std::vector<std::string> texts =
        texts_by_region("Problem/Diffusion", typed.diffusion, domain.materials);
      std::any_of(texts.begin(), texts.end(), is_matrix))
    own.diffusion_matrix = read_matrices(texts, {Term::position, Term::u}, domain, vocabulary);
  else
  {
    in_flux.push_back(Term::s);
    own.diffusion = parse("Diffusion", typed.diffusion, in_flux);
  }
  own.initial_guess = parse("Initial guess", typed.initial_guess, {Term::position});
  own.walls = read_boundary_conditions(typed, domain, vocabulary);
  own.sources = read_point_sources(typed.point_sources, domain.dim, vocabulary);
  if (!typed.exact_solution.empty())
    own.exact = parse("Exact solution", typed.exact_solution, {Term::position});
  if (settings.time.end)
  {
    own.capacity = parse("Capacity", typed.capacity, {Term::position, Term::u});
    own.initial_guess = typed.initial_value.empty()
                          ? own.exact.value_or(own.initial_guess)
                          : parse("Initial value", typed.initial_value, {Term::position});
  }
  if (manufactures_data && !own.exact)
    throw names.empty()
      ? InputError("Problem/Manufacture data", "needs an `Exact solution`.")
      : InputError("Problem/Exact solution", "`Manufacture data` needs one for each species.");
  if (number > 0 && own.exact.has_value() != terms[0].exact.has_value())
    throw InputError("Problem/Exact solution", "it must be given for all species, or for none.");
  if (is_coupled && !own.diffusion_matrix && vocabulary.slots.bind(own.diffusion).is_zero())
    immobilize(own, typed, number);

  const auto add_lookups = [&](const Expression &formula, const std::optional<BoundaryId> wall)
  {
    for (Vocabulary::Lookup &lookup : vocabulary.tables_in(formula))
    {
      lookup.argument = seen_by(number, lookup.argument);
      lookups.push_back({lookup, number, wall});
    }
  };
  for (const Expression &formula :
       {own.reaction, own.diffusion, own.capacity, own.drift[0], own.drift[1], own.drift[2]})
    add_lookups(formula, std::nullopt);
  for (unsigned int i = 0; i < domain.dim && own.diffusion_matrix; ++i)
    for (unsigned int j = i; j < domain.dim; ++j)
      add_lookups((*own.diffusion_matrix)[i][j], std::nullopt);
  for (const auto &[id, wall] : own.walls)
    add_lookups(wall.value, id);
  terms.push_back(own.mapped([&](const Expression &formula) { return seen_by(number, formula); }));
}

Formulas::Formulas(const ProblemSettings &settings, const Domain &domain)
  : manufactures_data(settings.manufacture_data)
{
  Vocabulary vocabulary(settings, domain.dim);
  names = vocabulary.species;
  clock = vocabulary.clock;
  if (settings.time.end)
    schedule.emplace(settings.time, vocabulary);
  for (const SpeciesSettings &typed : settings.unknowns())
    in_section_of(typed.name, [&] { add_species(typed, settings, domain, vocabulary); });
  if (std::all_of(terms.begin(), terms.end(),
                  [](const Terms &own) { return own.vanishing_diffusion.has_value(); }))
    throw InputError(SpeciesSettings::section_of(names[0]) + "/Diffusion",
                     "no species moves, so there is no differential equation.");

  quantities = read_quantities(settings.quantities, domain, vocabulary);
  if (schedule && !settings.time.stop_when.empty())
    stop_condition = read_stop_condition(settings.time.stop_when, quantities, domain, vocabulary);
  sensitivities = read_sensitivities(settings.sensitivities, vocabulary.slots);
  if (schedule && std::count(sensitivities.begin(), sensitivities.end(), "t") > 0)
    throw InputError("Output/Sensitivities", "t is the time, and not one of Problem/Constants.");
  if (!sensitivities.empty() && quantities.empty())
    throw InputError("Output/Sensitivities",
                     "they are the derivatives of the `Quantities`, and there are none. Name one, "
                     "as in `total: integral(u)`.");
  for (const QuantityFormula &quantity : quantities)
    for (const QuantityFormula::Part &part : quantity.parts)
      for (Vocabulary::Lookup &lookup : vocabulary.tables_in(part.integrand.value_or(0.)))
      {
        const Quantity &outline = part.outline;
        lookup.argument = seen_by(outline.species, lookup.argument);
        if (outline.walls.empty())
          lookups.push_back(
            {lookup,
             outline.species,
             {},
             outline.kind == Quantity::Kind::value ? std::optional(part.point) : std::nullopt});
        for (const BoundaryId wall : outline.walls)
          lookups.push_back({lookup, outline.species, wall});
      }
  slots = vocabulary.slots;
}

} // namespace fixfem
