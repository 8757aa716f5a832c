#include <fixfem/base/errors.h>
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
} // namespace

Formulas::Formulas(const ProblemSettings &settings, const Domain &domain)
  : manufactures_data(settings.manufacture_data)
{
  Vocabulary vocabulary(settings, domain.dim);
  const auto parse =
    [&](const std::string &key, const std::string &text, const std::vector<Term> &allowed)
  { return parse_by_region(key, text, allowed, domain, vocabulary); };

  terms.epsilon = vocabulary.parse("Epsilon", "eps", {});
  terms.reaction =
    settings.reaction_function
      ? Expression::from_callable(settings.reaction_function)
      : parse("Reaction", settings.reaction, {Term::position, Term::u, Term::gradient});
  if (const std::vector<std::string> texts =
        texts_by_region("Problem/Diffusion", settings.diffusion, domain.materials);
      std::any_of(texts.begin(), texts.end(), is_matrix))
    terms.diffusion_matrix = read_matrices(texts, domain, vocabulary);
  else
    terms.diffusion = parse("Diffusion", settings.diffusion, {Term::position, Term::u, Term::s});
  terms.initial_guess = parse("Initial guess", settings.initial_guess, {Term::position});
  terms.walls = read_boundary_conditions(settings, domain, vocabulary);
  quantities = read_quantities(settings.quantities, domain, vocabulary);
  sensitivities = read_sensitivities(settings.sensitivities, vocabulary.slots);
  if (!sensitivities.empty() && quantities.empty())
    throw InputError("Output/Sensitivities",
                     "they are the derivatives of the `Quantities`, and there are none. Name one, "
                     "as in `total: integral(u)`.");
  terms.sources = read_point_sources(settings.point_sources, domain.dim, vocabulary);
  if (!settings.exact_solution.empty())
    terms.exact = parse("Exact solution", settings.exact_solution, {Term::position});
  if (manufactures_data && !terms.exact)
    throw InputError("Problem/Manufacture data", "needs an `Exact solution`.");

  const auto add_lookups = [&](const Expression &formula, const std::optional<BoundaryId> wall)
  {
    for (const Vocabulary::Lookup &lookup : vocabulary.tables_in(formula))
      lookups.emplace_back(lookup, wall);
  };
  add_lookups(terms.reaction, std::nullopt);
  add_lookups(terms.diffusion, std::nullopt);
  for (unsigned int i = 0; i < domain.dim && terms.diffusion_matrix; ++i)
    for (unsigned int j = i; j < domain.dim; ++j)
      add_lookups((*terms.diffusion_matrix)[i][j], std::nullopt);
  for (const auto &[id, wall] : terms.walls)
    add_lookups(wall.value, id);
  for (const QuantityFormula &quantity : quantities)
    for (const QuantityFormula::Part &part : quantity.parts)
      if (part.integrand && part.outline.kind == Quantity::Kind::integral)
        add_lookups(*part.integrand, std::nullopt);
      else if (part.integrand)
        for (const BoundaryId wall : part.outline.walls)
          add_lookups(*part.integrand, wall);
  slots = vocabulary.slots;
}
} // namespace fixfem
