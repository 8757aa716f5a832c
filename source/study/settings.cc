#include <fixfem/base/errors.h>
#include <fixfem/problem/table.h>
#include <fixfem/problem/vocabulary.h>
#include <fixfem/study/settings.h>

namespace fixfem
{
namespace
{
const std::string family_of_constants = "Constants";

/// Puts numbers in place of the expressions in the arguments of a generator.
std::string with_numbers(const std::string &arguments, const Evaluator &evaluate,
                         const std::string &separators = ":;,")
{
  if (separators.empty())
    return arguments.empty() || to_number(fold(arguments)) || fold(arguments) == "true" ||
               fold(arguments) == "false"
             ? arguments
             : to_exact_text(evaluate("Mesh/Arguments", arguments));
  const std::vector<std::string> pieces = split(arguments, separators[0]);
  std::vector<std::string> numbers(pieces.size());
  std::transform(pieces.begin(), pieces.end(), numbers.begin(),
                 [&](const std::string &piece)
                 { return with_numbers(piece, evaluate, separators.substr(1)); });
  return numbers == pieces ? arguments : join(numbers, separators.substr(0, 1) + " ");
}

/// Applies assignments to the settings.
class SettingsReader
{
public:
  explicit SettingsReader(const std::vector<Assignment> &assignments) : assignments(assignments)
  {
    declare_species();
    // The constants may use t, and the end may use them.
    for (const Assignment &assignment : assignments)
      if (assignment.key == "Time/End")
        settings.problem.time.end =
          trim(assignment.value).empty() ? std::nullopt : std::optional(1.);
    settings.add_parameters(parameters);
    const auto is_vocabulary = [](const std::string &key)
    { return key == "Problem/Constants" || key == "Problem/Tables" || key == "Problem/Epsilon"; };
    for (const Assignment &assignment : assignments)
      if (is_vocabulary(assignment.key))
        located(assignment, [&] { parameters.set(assignment.key, resolved_value(assignment)); });
    for (auto own = assignments.begin(); own != assignments.end(); ++own)
      if (const std::optional<std::string> name = constant_of(own->key);
          name && std::none_of(own, assignments.end(),
                               [&](const Assignment &later) {
                                 return later.key ==
                                        (name == "eps" ? "Problem/Epsilon" : "Problem/Constants");
                               }))
        located(*own, [&] { define(*own, *name); });
    if (!settings.problem.epsilon_formula.empty())
      located({}, [&] { evaluate_epsilon(); });
    for (const Assignment &assignment : assignments)
      if (!is_vocabulary(assignment.key) && !constant_of(assignment.key) &&
          assignment.key.back() != '/')
        located(assignment, [&] { assign(assignment); });
  }

  Settings settings;

private:
  /// The subsections of a file name the species, so that a misspelt option makes no further one.
  /// Without any, the options do.
  void declare_species()
  {
    std::vector<SpeciesSettings> &species = settings.problem.species;
    for (const bool needs_subsection : {true, false})
    {
      for (const Assignment &assignment : assignments)
        if (const std::optional<std::string> name = SpeciesSettings::named_in(assignment.key);
            name && (assignment.key.back() == '/' || !needs_subsection) &&
            std::none_of(species.begin(), species.end(),
                         [&](const SpeciesSettings &known) { return known.name == *name; }))
          species.emplace_back(*name);
      if (!species.empty())
        return;
    }
  }

  /// Puts in front of an error where its key was set.
  void located(const Assignment &assignment, const std::function<void()> &job) const
  {
    try
    {
      job();
    }
    catch (const InputError &error)
    {
      throw InputError((error.key.empty() || error.key == assignment.key
                          ? assignment.origin + ": "
                          : origin_of(error.key, assignments)) +
                       error.what());
    }
  }

  bool has_mesh_file() const
  {
    const auto last = std::find_if(assignments.rbegin(), assignments.rend(),
                                   [](const Assignment &own) { return own.key == "Mesh/File"; });
    return last != assignments.rend() && !last->value.empty();
  }

  Vocabulary &vocabulary() { return known ? *known : known.emplace(settings.problem, 1); }

  void define(const Assignment &assignment, const std::string &name)
  {
    // A fault of the list itself is not this assignment's.
    vocabulary();
    known.reset();
    settings.problem.define_constant(name, trim(plain_symbols(assignment.value)));
    try
    {
      vocabulary();
    }
    catch (const InputError &error)
    {
      throw InputError(assignment.key, error.cause());
    }
  }

  void evaluate_epsilon()
  {
    ProblemSettings &problem = settings.problem;
    problem.epsilon = vocabulary().slots.value("eps");
    if (vocabulary().parse("Epsilon", problem.epsilon_formula, {}).constant())
      problem.epsilon_formula.clear();
  }

  void assign(const Assignment &assignment)
  {
    const bool shapes_domain = assignment.key == "Mesh/Arguments" || assignment.key == "Mesh/Scale";
    const Evaluator evaluate = [&](const std::string &key, const std::string &text)
    {
      const Expression formula = vocabulary().parse(key, text, {});
      const Slots &slots = vocabulary().slots;
      if (!formula.constant())
        settings.formulas[key] = trim(plain_symbols(assignment.value));
      for (const std::string &name : slots.names())
        if (shapes_domain && slots.leaving_open(formula, name).node().has_slots)
          settings.mesh.constants.insert(name);
      return vocabulary().finite_number(key, text);
    };
    settings.formulas.erase(assignment.key);
    parameters.set(assignment.key, resolved_value(assignment), evaluate);
    // With a file the arguments are not used, and may be anything.
    if (assignment.key == "Mesh/Arguments" && !has_mesh_file())
      settings.mesh.arguments = with_numbers(settings.mesh.arguments, evaluate);
  }

  const std::vector<Assignment> &assignments;
  Parameters parameters;
  std::optional<Vocabulary> known;
};
} // namespace

std::optional<std::string> constant_of(const std::string &key)
{
  const std::string start = family_of_constants + "/";
  return key.rfind(start, 0) == 0 ? std::optional(key.substr(start.size())) : std::nullopt;
}

void StudySettings::add_parameters(Parameters &parameters)
{
  using P = Parameters;
  parameters.section("Study");
  parameters.add(
    "Sweep",
    P::bind_with_paths(
      sweep, "a list such as `Problem/Epsilon: 1, 1e-4; Constants/k: logspace(0.1, 100, 31)`"),
    "The problem is solved for every combination of these values. The last key varies fastest. "
    "linspace and logspace give so many values from one end to the other.");
  parameters.add("Tracking", P::bind(tracking),
                 "If true, the run also measures both sides of the paper's convergence theorems "
                 "on the first mesh, and writes them to tracking.csv.");
  parameters.add("Tracking steps", P::bind(tracking_steps, {1, 1000}),
                 "The number of steps of the iteration that are tracked.");
  parameters.add("Tracking refinements", P::bind(tracking_refinements, {1, 12}),
                 "Tracking needs a much finer mesh to stand for the continuous problem. This is "
                 "how often the first mesh is cut to make it.");
  branches.add_parameters(parameters);
}

void Settings::add_parameters(Parameters &parameters)
{
  SolverSettings::add_parameters(parameters);
  output.add_parameters(parameters);
  parameters.add(
    "Quantities",
    Parameters::bind(
      problem.quantities,
      "a list such as `rate: integral(u^2); heat: flux(0, 2); ratio: heat/value(0.5, 0.5)`"),
    "Further numbers to report on every mesh. Each is an expression in integral(), "
    "wall_integral(), flux(), value(), maximum(), minimum(), the constants and earlier "
    "quantities.");
  parameters.add("Error estimates", Parameters::bind(estimates_errors),
                 "If true, every probe, flux, integral and quantity gets an estimate of its error, "
                 "which costs one solve in a richer space.");
  parameters.add(
    "Sensitivities",
    Parameters::bind(problem.sensitivities, "names of constants or eps, such as `k, eps`"),
    "The derivative of each quantity by each of these is reported, with its error estimate.");
  study.add_parameters(parameters);
  parameters.add_family(family_of_constants);
  SpeciesSettings example;
  parameters.add_named_sections(SpeciesSettings::kind,
                                [&](Parameters &own) { example.add_parameters(own); });
}

std::string resolved_value(const Assignment &assignment)
{
  if (assignment.key == "Problem/Tables")
    return resolve_tables(assignment.value, assignment.directory);
  const bool is_path = assignment.key == "Mesh/File" && !assignment.value.empty();
  return is_path
           ? std::filesystem::absolute(find_file(assignment.directory, assignment.value)).string()
           : assignment.value;
}

Settings Settings::from(const std::vector<Assignment> &assignments)
{
  return SettingsReader(assignments).settings;
}

std::vector<Assignment> Settings::assignments() const
{
  Settings copy = *this, defaults;
  std::vector<Assignment> list;
  const std::string origin = "settings";
  for (const SpeciesSettings &own : problem.species)
  {
    defaults.problem.species.emplace_back(own.name);
    list.push_back({SpeciesSettings::section_of(own.name) + "/", "", origin, {}});
  }
  Parameters given, plain;
  copy.add_parameters(given);
  defaults.add_parameters(plain);
  const std::map<std::string, std::string> unchanged = plain.values();
  for (const auto &[key, value] : given.values())
    if (const auto typed = formulas.find(key); typed != formulas.end())
      list.push_back({key, typed->second, origin, {}});
    else if (value != unchanged.at(key))
      list.push_back({key, value, origin, {}});
  return list;
}

bool Settings::studies_the_method() const
{
  return problem.has_exact_solution() || iteration.method != Method::automatic ||
         stopping.tolerance == 0 || !output.columns.empty() || !output.reference_values.empty() ||
         output.rates != RateBase::automatic || output.measured_steps == MeasuredSteps::all;
}

Evaluator Settings::evaluator() const
{
  return [typed = problem, known = std::make_shared<std::optional<Vocabulary>>()](
           const std::string &key, const std::string &text)
  {
    if (const std::optional<double> number = to_number(text))
      return *number;
    return (*known ? **known : known->emplace(typed, 1)).finite_number(key, text);
  };
}

std::string Settings::print(const bool documented) const
{
  Settings copy = *this;
  Parameters parameters;
  copy.add_parameters(parameters);
  return parameters.print(documented, formulas);
}

const Parameters &declared_keys()
{
  static Settings defaults;
  static const Parameters declared = []
  {
    Parameters parameters;
    defaults.add_parameters(parameters);
    return parameters;
  }();
  return declared;
}

std::vector<Assignment> read_assignments(const std::filesystem::path &file,
                                         const std::vector<std::string> &options, Notes &notes)
{
  const Parameters &declared = declared_keys();
  std::vector<Assignment> assignments = read_parameter_file(file, declared, notes);
  for (const std::string &option : options)
    assignments.push_back(read_option(option, declared));
  return assignments;
}

std::string origin_of(const std::string &key, const std::vector<Assignment> &assignments)
{
  for (auto assignment = assignments.rbegin(); assignment != assignments.rend(); ++assignment)
    if (assignment->key == key)
      return assignment->origin + ": ";
  // A key of a species that is not set has its default from the subsection on.
  return SpeciesSettings::named_in(key) && key.back() != '/'
           ? origin_of(key.substr(0, key.rfind('/') + 1), assignments)
           : "";
}

std::string parameter_manual()
{
  return "# Parameters\n\nEvery key is optional. `fixfem --print-manual` writes this page, and "
         "`fixfem --print-parameters`\nthe same as a parameter file. [Posing a "
         "problem](problems.md) has the syntax.\n" +
         declared_keys().markdown();
}
} // namespace fixfem
