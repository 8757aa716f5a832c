#include <fixfem/base/assertion.h>
#include <fixfem/base/errors.h>
#include <fixfem/base/limits.h>
#include <fixfem/base/rounding.h>
#include <fixfem/problem/vocabulary.h>
#include <fixfem/study/sweep.h>

#include <algorithm>

namespace fixfem
{
namespace
{
const std::string sweep_key = "Study/Sweep";

/// The keys that decide which columns the joint tables have, or where they go.
bool is_common_to_all_runs(const std::string &key)
{
  return key == sweep_key || key == "Output/Directory" || key == "Output/Quantities" ||
         key == "Output/Sensitivities" || key == "Output/Reference values" ||
         key == "Output/Columns" || key == "Output/Rates";
}

/// The values of `linspace(FIRST, LAST, COUNT)` or `logspace(...)`; nothing for any other text.
std::vector<std::string> spaced_values(const std::string &text, const ProblemSettings &problem)
{
  const std::size_t opening = text.find('(');
  const std::string kind = fold(text.substr(0, opening));
  if (kind != "linspace" && kind != "logspace")
    return {};
  const std::vector<std::string> arguments =
    opening == std::string::npos || text.back() != ')'
      ? std::vector<std::string>()
      : split(text.substr(opening + 1, text.size() - opening - 2), ',');
  if (arguments.size() != 3)
    throw InputError(sweep_key,
                     "expected `" + kind + "(FIRST, LAST, COUNT)`, found " + quote(text) + ".");
  Vocabulary vocabulary(problem, 1);
  const double first = vocabulary.finite_number(sweep_key, arguments[0]),
               last = vocabulary.finite_number(sweep_key, arguments[1]),
               count = vocabulary.finite_number(sweep_key, arguments[2]);
  if (count < 2 || count > limits::sweep_runs || count != std::floor(count))
    throw InputError(sweep_key, "the count in " + quote(text) +
                                  " must be a whole number from 2 to " +
                                  std::to_string(limits::sweep_runs) + ".");
  if (kind == "logspace" && !((first > 0 && last > 0) || (first < 0 && last < 0)))
    throw InputError(sweep_key,
                     "the ends of " + quote(text) +
                       " are values, not exponents, so they must have one sign, and not be zero.");
  // The digits of a double that survive a round trip, so that a round value is met exactly.
  constexpr int digits = 15;
  std::vector<std::string> values;
  const auto n = static_cast<int>(count) - 1;
  for (int i = 0; i <= n; ++i)
  {
    const long double share = static_cast<long double>(i) / n;
    const auto value = static_cast<double>(
      kind == "logspace" ? first * std::pow(static_cast<long double>(last) / first, share)
                         : first * (1 - share) + last * share);
    const bool is_zero = kind == "linspace" && i > 0 && i < n &&
                         std::abs(value) < rounding::of_coordinate * std::abs(first);
    values.push_back(is_zero ? "0" : to_text(value, digits));
  }
  return values;
}

/// An expression without names, such as 2^-10, as its number, which the tables and plots need.
std::string as_number(const std::string &text)
{
  try
  {
    const double value = to_number(text) ? NAN : parse_expression(text, {}).constant().value();
    return std::isfinite(value) ? to_exact_text(value) : text;
  }
  catch (const ExpressionError &)
  {
    return text;
  }
}

std::vector<std::string> swept_values(const std::string &key, const std::string &list,
                                      const bool are_numbers, const ProblemSettings &problem)
{
  const bool are_paths = key == "Mesh/File" || key == "Problem/Tables";
  std::vector<std::string> values;
  for (const std::string &item : split(are_paths ? list : plain_symbols(list), ','))
  {
    if (item.empty())
      throw InputError(sweep_key, "a value of " + key + " is missing.");
    const std::vector<std::string> spaced =
      are_paths ? std::vector<std::string>() : spaced_values(item, problem);
    values.insert(values.end(), spaced.begin(), spaced.end());
    if (spaced.empty())
      values.push_back(are_numbers ? as_number(item) : item);
  }
  return values;
}
} // namespace

std::vector<std::vector<Assignment>> expand_sweep(const std::vector<Assignment> &assignments,
                                                  Notes &notes)
{
  Settings settings = Settings::from(assignments);
  if (settings.study.sweep.empty())
    return {};
  Parameters declared;
  settings.add_parameters(declared);
  const Assignment &source = *std::find_if(assignments.rbegin(), assignments.rend(),
                                           [&](const Assignment &a) { return a.key == sweep_key; });

  std::vector<std::vector<Assignment>> runs(1);
  for (const std::string &item : split(settings.study.sweep, ';'))
  {
    if (trim(plain_symbols(item)).empty())
      continue;
    const std::size_t colon = item.find(':');
    if (colon == std::string::npos)
      throw InputError(sweep_key,
                       "expected `Section/Key: value, value, ...`, found " + quote(item) + ".");
    std::string key;
    try
    {
      key = declared.find_key(item.substr(0, colon));
    }
    catch (const InputError &error)
    {
      throw InputError(sweep_key, error.what());
    }
    if (is_common_to_all_runs(key))
      throw InputError(sweep_key, key + " cannot be swept.");
    if (!origin_of(key, runs[0]).empty())
      throw InputError(sweep_key, key + " is listed twice.");
    if (origin_of(key, assignments) == "--set: " && source.origin != "--set")
      notes.warn(sweep_key, "the sweep replaces the value that --set gives " + key +
                              "; add --set Study/Sweep= to run that value alone");

    const std::vector<std::string> values =
      swept_values(key, item.substr(colon + 1), constant_of(key) || declared.takes_number(key),
                   settings.problem);
    if (runs.size() * values.size() > limits::sweep_runs)
      throw InputError(sweep_key,
                       "more runs than the limit of " + std::to_string(limits::sweep_runs) + ".");
    for (const std::vector<Assignment> &run : std::exchange(runs, {}))
      for (const std::string &value : values)
        runs.emplace_back(run).push_back({key, value, source.origin, source.directory});
  }
  return runs[0].empty() ? decltype(runs)() : runs;
}

std::string sweep_text(const std::vector<std::vector<Assignment>> &runs)
{
  FIXFEM_ASSERT(!runs.empty());
  std::vector<std::string> items;
  for (std::size_t k = 0; k < runs[0].size(); ++k)
  {
    std::vector<std::string> values;
    for (const std::vector<Assignment> &run : runs)
      if (const std::string value = resolved_value(run[k]);
          std::count(values.begin(), values.end(), value) == 0)
        values.push_back(value);
    items.push_back(runs[0][k].key + ": " + join(values, ", "));
  }
  return join(items, "; ");
}
} // namespace fixfem
