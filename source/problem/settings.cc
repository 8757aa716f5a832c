#include <fixfem/base/errors.h>
#include <fixfem/base/parameters.h>
#include <fixfem/base/text.h>
#include <fixfem/problem/settings.h>

namespace fixfem
{
namespace
{
const std::string drift_values =
  "a vector such as `[1, -y]`, in 1D an expression, or a list by region";

/// Vocabulary reads what is not a number, as only that knows the constants.
Parameters::Binding bind_epsilon(ProblemSettings &settings)
{
  const Parameters::Binding number = Parameters::bind(settings.epsilon, Allowed::positive());
  return {number.allowed,
          [&settings, number](const std::string &raw)
          {
            const std::string text = trim(plain_symbols(raw));
            const bool is_formula =
              !text.empty() && !to_number(text) && split(text, ',').size() == 1;
            if (!is_formula)
              number.parse(text);
            settings.epsilon_formula = is_formula ? text : "";
          },
          [&settings, number]
          { return settings.epsilon_formula.empty() ? number.format() : settings.epsilon_formula; },
          true};
}
} // namespace

void ProblemSettings::set_constant(const std::string &name, const double value)
{
  define_constant(name, to_exact_text(value));
}

void ProblemSettings::define_constant(const std::string &name, const std::string &definition)
{
  const std::string key = "Constants/" + name;
  if (split(replace_all(definition, ";", ","), ',').size() > 1)
    throw InputError(key, "expected one value, found " + quote(definition) +
                            ". Write a decimal point, not a decimal comma.");
  if (name == "eps")
  {
    const std::optional<double> number = to_number(definition);
    epsilon = number.value_or(epsilon);
    epsilon_formula = number ? "" : definition;
  }
  std::vector<std::string> items = split(replace_all(constants, ";", ","), ','), names = {"eps"};
  for (std::string &item : items)
    if (!item.empty() && names.emplace_back(trim(item.substr(0, item.find('=')))) == name)
      item = std::string(name).append(" = ").append(definition);
  if (std::count(names.begin(), names.end(), name) == 0)
    throw InputError(key,
                     "Problem/Constants defines no " + quote(name) + "." + suggestion(name, names));
  constants = join(items, ", ");
}

void ProblemSettings::add_parameters(Parameters &parameters)
{
  using P = Parameters;
  const std::string by_wall = "an expression, or a list such as `0, 2: 1; outlet: 0`";
  parameters.section("Problem");
  parameters.add("Epsilon", bind_epsilon(*this),
                 "The factor eps in the equation -eps div(a grad u) = f.");
  parameters.add("Reaction", P::bind(reaction, "an expression in x, y, z, u, ux, uy, uz"),
                 "The right-hand side f of the equation. The last three variables are the "
                 "derivatives of u, so -ux is a flow along x. This key, Diffusion, Initial guess "
                 "and Exact solution also take a list by region, such as `core: 4; shell: -u`.");
  parameters.add("Constants", P::bind(constants, "a list such as `k = 2, lambda = 3*k`"),
                 "Named numbers that every expression may use. The names eps and pi are always "
                 "known.");
  parameters.add(
    "Diffusion",
    P::bind(diffusion,
            "an expression in x, y, z, u, s, or a matrix such as `[[2, 0.5], [0.5, 1 + u]]`"),
    "The coefficient a of the equation. The variable s is the squared length of "
    "grad u. A matrix must be symmetric and positive definite, and cannot use s.");
  parameters.add("Dirichlet", P::bind(dirichlet, by_wall),
                 "The value of u on the boundary, as a function of x, y and z. A wall that "
                 "neither this key nor Flux names gets u = 0. A list may also name tagged faces "
                 "inside the domain.");
  parameters.add("Flux", P::bind(flux, by_wall),
                 "The function g in the boundary condition eps a du/dn = g. It may use x, y, z, "
                 "u and the components nx, ny, nz of the outward normal.");
  parameters.add("Initial guess", P::bind(initial_guess, "an expression in x, y, z"),
                 "The first iterate; on Dirichlet walls the given values replace it. A guess of "
                 "0 is moved towards the value at the walls, with a note, if f or g is singular "
                 "on the way there or if 0 is strongly unstable. In a nonlinear equation with a "
                 "flow or a(u), it is moved to the middle of the values at the walls.");
  parameters.add("Exact solution", P::bind(exact_solution, "an expression in x, y, z"),
                 "The solution, if it is known. The tables then show the true errors.");
  parameters.add("Manufacture data", P::bind(manufacture_data),
                 "If true, f and the boundary data are changed so that the exact solution solves"
                 " the problem.");
  parameters.add(
    "Coordinates",
    P::bind(coordinates, P::Choices<Coordinates>{{"cartesian", Coordinates::cartesian},
                                                 {"cylindrical", Coordinates::cylindrical},
                                                 {"spherical", Coordinates::spherical}}),
    "With cylindrical, x is the radius and y, in 2D, runs along the axis. With spherical, in 1D, x "
    "is the radius. Integrals, fluxes and norms are those of the whole body.");
  parameters.add(
    "Tables", P::bind_with_paths(tables, "a list such as `k: conductivity.csv; q: source.csv`"),
    "Files of two columns that define functions, such as k(u) or q(x), for use in any expression.");
  parameters.add("Periodic", P::bind(periodic, "pairs of walls such as `0, 1; left, right`"),
                 "The two walls of each pair are glued together. They must differ by a "
                 "translation, and their faces must match.");
  parameters.add("Point sources",
                 P::bind(point_sources, "a list such as `0.25, 0.1: 3; 0.5, 0.5: -1`"),
                 "Points, each with the strength of a source that is concentrated there.");
  parameters.add("Drift", P::bind(drift, drift_values),
                 "The velocity b in -div(eps a grad u - b u) = f, as a function of x, y, z and u. "
                 "`Flux` and the fluxes in the results include it. Empty means none.");
  parameters.add("Capacity", P::bind(capacity, "an expression in x, y, z, t, u"),
                 "The coefficient c of the term c du/dt, in a run that has Time/End. It may be a "
                 "list by region. Where it is 0, u follows the data at once.");
  parameters.add("Initial value", P::bind(initial_value, "an expression in x, y, z"),
                 "The value of u at Time/Start, which need not fit the walls. If it is empty, the "
                 "exact solution stands in, or else the initial guess.");
  for (SpeciesSettings &own : species)
    own.add_parameters(parameters);
  time.add_parameters(parameters);
}

void TimeSettings::add_parameters(Parameters &parameters)
{
  using P = Parameters;
  constexpr Allowed any_time = {-1e100, 1e100};
  const P::Binding number = P::bind(end, any_time);
  parameters.section("Time");
  parameters.add("End",
                 {"a number, or nothing",
                  [this, number](const std::string &text)
                  { trim(text).empty() ? end.reset() : number.parse(text); },
                  [this, number] { return end ? number.format() : ""; }, true},
                 "The time at which the run ends. This key turns time on: the equation gets the "
                 "term c du/dt, and every expression may use t.");
  parameters.add("Start", P::bind(start, any_time), "The time of the initial value.");
  parameters.add("Output times",
                 P::bind(output_times, "a list such as `0.1, 1, 10` or `logspace(1e-3, 1, 4)`"),
                 "The times at which the results are written and the tolerance holds. End is "
                 "always one of them. An empty list means 50 even steps.");
  parameters.add("Stop when", P::bind(stop_when, "a condition such as `peak > 6`"),
                 "The run ends as soon as this holds, and reports that time with its error "
                 "estimate. It is written like the definition of a quantity.");
}

std::optional<std::string> SpeciesSettings::named_in(const std::string &key)
{
  const std::string start = kind + std::string(" ");
  return key.rfind(start, 0) == 0
           ? std::optional(key.substr(start.size(), key.rfind('/') - start.size()))
           : std::nullopt;
}

void SpeciesSettings::add_parameters(Parameters &parameters)
{
  using P = Parameters;
  const std::string by_wall = "an expression, or a list by wall";
  parameters.section(section_of(name));
  P::Binding own_epsilon = P::bind(epsilon, "a number above 0, or an expression in the constants");
  own_epsilon.takes_number = true;
  parameters.add("Epsilon", own_epsilon,
                 "The factor eps in the equation of this species. Empty means that of Problem. In "
                 "expressions, the name eps always means that of Problem.");
  parameters.add("Reaction", P::bind(reaction, "an expression, or a list by region"),
                 "The right-hand side f. It may use x, y, z, every species by its name, and their "
                 "derivatives dx(), dy() and dz().");
  parameters.add("Diffusion", P::bind(diffusion, "an expression or a matrix, or a list by region"),
                 "The coefficient a, which may use the same. With 0 the species does not move, and "
                 "takes no conditions on the walls.");
  parameters.add("Drift", P::bind(drift, drift_values), "The velocity b, which may use the same.");
  parameters.add("Dirichlet", P::bind(dirichlet, by_wall),
                 "The value of the species on the boundary, as a function of x, y and z. A wall "
                 "that neither this key nor Flux names gets 0.");
  parameters.add(
    "Flux", P::bind(flux, by_wall),
    "What enters through a wall. It may use x, y, z, the normal, and the values of all species.");
  parameters.add("Initial guess", P::bind(initial_guess, "an expression in x, y, z"),
                 "The first iterate. In a nonlinear system, a guess of 0 is moved to the middle of "
                 "the values that the walls ask for.");
  parameters.add("Exact solution", P::bind(exact_solution, "an expression in x, y, z"),
                 "The solution, if it is known. It must be given for all species or for none.");
  parameters.add("Point sources", P::bind(point_sources, "a list of points and strengths"),
                 "Points, each with the strength of a source of this species.");
  parameters.add("Capacity", P::bind(capacity, "an expression, or a list by region"),
                 "The coefficient c of its rate of change. It may use x, y, z, t and the values of "
                 "all species. With 0 the species follows the others at once.");
  parameters.add("Initial value", P::bind(initial_value, "an expression in x, y, z"),
                 "Its value at Time/Start.");
}

std::vector<SpeciesSettings> ProblemSettings::unknowns() const
{
  using Own = std::string SpeciesSettings::*;
  using Plain = std::string ProblemSettings::*;
  using S = SpeciesSettings;
  using P = ProblemSettings;
  const std::vector<std::tuple<std::string, Own, Plain>> shared = {
    {"Reaction", &S::reaction, &P::reaction},
    {"Diffusion", &S::diffusion, &P::diffusion},
    {"Drift", &S::drift, &P::drift},
    {"Dirichlet", &S::dirichlet, &P::dirichlet},
    {"Flux", &S::flux, &P::flux},
    {"Initial guess", &S::initial_guess, &P::initial_guess},
    {"Exact solution", &S::exact_solution, &P::exact_solution},
    {"Point sources", &S::point_sources, &P::point_sources},
    {"Capacity", &S::capacity, &P::capacity},
    {"Initial value", &S::initial_value, &P::initial_value}};
  const ProblemSettings defaults;
  SpeciesSettings plain;
  for (const auto &[key, own, given] : shared)
    if (plain.*own = this->*given;
        !species.empty() && (this->*given != defaults.*given || callable_reaction()))
      throw InputError("Problem/" + key, "each species has its own, so this one would have no "
                                         "effect. Move it into the subsections, as into `" +
                                           S::section_of(species[0].name) + "`.");
  return species.empty() ? std::vector{plain} : species;
}

bool ProblemSettings::has_exact_solution() const
{
  return !(species.empty() ? exact_solution : species[0].exact_solution).empty();
}

void in_section_of(const std::string &species, const std::function<void()> &job)
{
  try
  {
    job();
  }
  catch (const InputError &error)
  {
    SpeciesSettings example;
    Parameters own;
    example.add_parameters(own);
    if (species.empty() || own.values().count(error.key) == 0)
      throw;
    throw InputError(SpeciesSettings::section_of(species) + error.key.substr(error.key.find('/')),
                     error.cause());
  }
}
} // namespace fixfem
