#include <fixfem/base/errors.h>
#include <fixfem/base/text.h>
#include <fixfem/branches/family.h>
#include <fixfem/branches/settings.h>
#include <fixfem/problem/reaction_extension.h>
#include <fixfem/problem/vocabulary.h>

namespace fixfem
{
Family::Family(const SolverSettings &given, const std::string &follow)
  : settings(seeking_nearest(given))
{
  const std::string key = "Study/Follow";
  const std::size_t colon = follow.find(':');
  const std::vector<std::string> ends =
    split(colon == std::string::npos ? "" : follow.substr(colon + 1), ',');
  if (ends.size() != 2)
    throw InputError(
      key, "expected a name, a colon and two numbers, as in `lambda: 0.05, 10`, but found " +
             quote(follow) + ". Write decimal points, not decimal commas.");
  name = trim(follow.substr(0, colon));
  std::vector<std::string> names = {"eps"};
  for (const std::string &item : split(replace_all(settings.problem.constants, ";", ","), ','))
    if (!item.empty())
      names.push_back(trim(item.substr(0, item.find('='))));
  if (std::count(names.begin(), names.end(), name) == 0 &&
      (fold(name) == "epsilon" || fold(name) == "problem/epsilon"))
    name = "eps";
  if (std::count(names.begin(), names.end(), name) == 0 || name == "pi")
    throw InputError(key, quote(name) + " is neither eps nor one of Problem/Constants." +
                            suggestion(name, names));

  Vocabulary vocabulary(settings.problem, settings.dimension);
  const auto number = [&](const std::string &text)
  { return vocabulary.parse(key, text, {}).constant().value_or(NAN); };
  start = number(name);
  range = Range::of({number(ends[0]), number(ends[1])});
  if (!range.is_bounded() || !(range.width() > 1e-9 * range.magnitude()))
    throw InputError(key, "the range needs two different, finite ends.");
  if (name == "eps" && range.lower <= 0)
    throw InputError(key, "eps must stay above 0.");
  if (!range.holds(start))
    throw InputError(key, "the branch starts at the given value " + name + " = " + to_text(start) +
                            ", which is outside " + to_text(range) + ".");
  is_logarithmic = range.lower > 0 && range.upper >= (name == "eps" ? 10 : 1e3) * range.lower;
}

double Family::scale(const double coordinate) const
{
  return is_logarithmic ? 2
                        : std::clamp(3 * std::abs(coordinate), 0.1 * range.width(), range.width());
}

SolverSettings Family::settings_at(const double coordinate) const
{
  SolverSettings result = settings;
  if (name == "eps")
    result.problem.epsilon = value(coordinate);
  std::vector<std::string> items = split(replace_all(settings.problem.constants, ";", ","), ',');
  for (std::string &item : items)
    if (trim(item.substr(0, item.find('='))) == name)
      item = name + " = " + to_exact_text(value(coordinate));
  result.problem.constants = join(items, ", ");
  return result;
}

Problem Family::problem_at(const Setup &like, const double coordinate) const
{
  try
  {
    Problem problem(settings_at(coordinate).problem, like.problem.domain);
    // The mesh knows where the sources are. One of strength zero is missing from the list.
    std::vector<PointSource> sources = like.problem.sources;
    for (PointSource &source : sources)
      source.strength = 0;
    for (const PointSource &own : problem.sources)
    {
      const auto same =
        std::find_if(sources.begin(), sources.end(),
                     [&](const PointSource &source) { return source.point == own.point; });
      if (same == sources.end())
        throw Divergence("a point source moves or appears with " + name +
                         ", which the mesh cannot follow");
      same->strength = own.strength;
    }
    problem.sources = std::move(sources);
    problem.initial_guess = like.problem.initial_guess;
    extend_rate_laws(problem, Range::whole(), like.decay);
    return problem;
  }
  catch (const InputError &error)
  {
    throw Divergence(error.what());
  }
}
} // namespace fixfem
