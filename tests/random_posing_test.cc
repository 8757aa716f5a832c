// FIXFEM_SEEDS="0 500" runs that range of seeds, without its end, and prints a line for each.

#include "support.h"

#include <fixfem/expression/function.h>
#include <fixfem/expression/parser.h>

#include <random>

namespace fixfem::test
{
namespace
{
using RandomPosing = InDirectory;

struct Drawn
{
  Options options;
  Function solution;
  std::vector<Position> probes;
};

/// A manufactured solution with a layer at x = 1, and one or two of the features.
Drawn random_posing(const unsigned int seed, const std::string &table)
{
  std::mt19937 random(seed);
  const auto number = [&](const double from, const double to)
  { return from + (to - from) * static_cast<double>(random() % 1000) / 1000; };
  const auto text = [&](const double from, const double to)
  { return "(" + to_text(number(from, to)) + ")"; };
  const auto pick = [&](const Options &choices) { return choices[random() % choices.size()]; };
  const Options features = {"radial", "u", "matrix", "flow", "table"};
  const std::set<std::string> drawn = {pick(features), pick(features)};
  const auto has = [&](const std::string &feature) { return drawn.count(feature) > 0; };

  const bool is_plane = random() % 3 > 0;
  const double epsilon = std::pow(10, number(-7, 0)), speed = number(0.5, 2),
               width = std::min(0.3, has("flow") ? epsilon / speed : std::sqrt(epsilon));
  const std::string x = has("radial") ? "(x^2)" : "x";
  std::string solution = "1.5 + " + text(0.2, 0.6);
  solution += "*sin(" + text(1, 4) + "*" + x + " + 1)";
  solution += is_plane ? "*cos(" + text(1, 4) + "*y + 2)" : "";
  solution += " + " + text(-0.6, 0.6) + "*exp((" + x + " - 1)/" + to_text(width) + ")";
  std::string f = pick({"-u", "-u^3", "-sinh(u)"}) + (has("table") ? " + k(3*x)" : ""),
              a =
                has("u") ? pick({"(1 + u^2)", "exp(u)", "1/(1 + u)", "u", "(2 + sin(3*u))"}) : "1";
  if (has("flow"))
    f += " - " + to_text(speed) + "*" + (has("radial") ? "x" : pick({"1", "u", "(1 + x)"})) + "*ux";
  if (has("flow") && is_plane)
    f += " - " + text(-1, 1) + "*(0.4 - x)*uy";
  if (has("matrix"))
  {
    const double p = std::pow(10, number(-1, 1)), q = std::pow(10, number(-1, 1)),
                 mixed = has("radial") ? 0 : number(-0.9, 0.9) * std::sqrt(p * q);
    const auto entry = [&](const double factor) { return to_text(factor) + "*" + a; };
    a = is_plane ? "[[" + entry(p) + "," + entry(mixed) + "],[" + entry(mixed) + "," + entry(q) +
                     "*(1 + y)]]"
                 : "[[" + entry(p) + "]]";
  }
  const std::vector<Position> probes = {
    {0, 0.5, 0}, {0.13, 0.91, 0}, {0.57, 0.02, 0}, {0.97, 0.66, 0}, {1 - width, 0.4, 0}};
  Options places;
  for (const Position &probe : probes)
    places.push_back(to_exact_text(probe[0]) + (is_plane ? "," + to_exact_text(probe[1]) : ""));
  return {{"Output/Probes=" + join(places, ";"), is_plane ? "Dimension=2" : "Dimension=1",
           "Problem/Coordinates=" + (!has("radial") ? "cartesian"
                                     : is_plane     ? "cylindrical"
                                                    : pick({"cylindrical", "spherical"})),
           "Problem/Epsilon=" + to_text(epsilon), "Problem/Tables=k: " + table,
           "Problem/Reaction=" + f, "Problem/Diffusion=" + a,
           "Problem/Flux=" + pick({"", "", "1: -u"}), "Problem/Exact solution=" + solution,
           "Problem/Manufacture data=true", "Stopping/Maximum iterations=100",
           "Stopping/Maximum unknowns=30000"},
          parse_expression(solution, {{"x", Variable::x}, {"y", Variable::y}}),
          probes};
}

TEST_F(RandomPosing, ResultsHaveTheAccuracyThatTheyClaim)
{
  unsigned int first = 0, end = 24, n_solved = 0, n_close = 0;
  const char *const wanted = std::getenv("FIXFEM_SEEDS");
  if (wanted != nullptr)
    std::istringstream(wanted) >> first >> end;
  write("k.csv", "0,1\n0.7,2.5\n1.9,0.4\n3,1\n");
  double worst = 0;
  for (unsigned int seed = first; seed < end; ++seed)
  {
    const double tolerance = std::pow(10, -3. - seed % 3);
    const Drawn drawn = random_posing(seed, "k.csv");
    const Options options = drawn.options + Options{"Stopping/Tolerance=" + to_text(tolerance)};
    const std::string problem = "seed " + std::to_string(seed) + ": '" + join(options, "' '") + "'";
    if (wanted != nullptr)
      std::cout << problem << std::endl;
    const Solved run = solve(options);
    if (!run.is_success)
    {
      std::cout << "not solved: " << run.reason << "; seed " << seed << std::endl;
      continue;
    }
    const double effectivity = run.last().effectivity.value();
    double share = 0;
    for (std::size_t i = 0; i < drawn.probes.size(); ++i)
      share = std::max(share, std::abs(run.probes.at(i) - drawn.solution(drawn.probes[i])) /
                                (tolerance * (run.maximum.value() - run.minimum.value())));
    ++n_solved;
    n_close += effectivity >= 0.5 && effectivity <= 5 ? 1 : 0;
    worst = std::max(worst, share);
    EXPECT_LT(share, 10) << problem;
    if (wanted != nullptr)
      std::cout << run.last().unknowns << " unknowns, " << run.seconds << " s, effectivity "
                << effectivity << std::endl;
  }
  std::cout << n_solved << " of " << end - first << " solved; " << n_close
            << " estimates within 0.5 to 5 times the error; worst probe " << worst
            << " times the tolerance\n";
  EXPECT_GE(n_solved, 0.95 * (end - first));
  EXPECT_GE(n_close, 0.9 * n_solved);
}
} // namespace
} // namespace fixfem::test
