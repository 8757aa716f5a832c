// Sensitivities and derived quantities, with each other feature of a problem.

#include "input_files.h"

#include <fixfem/adaptive/solver.h>
#include <fixfem/estimation/sensitivities.h>

namespace fixfem::test
{
namespace
{
using DerivedNumbers = InputFiles;

void expect_near_truth(const Estimated &number, const double exact, const double tolerance)
{
  ASSERT_TRUE(number.value && number.error_estimate) << number.name;
  EXPECT_NEAR(*number.value, exact, 2 * *number.error_estimate + 1e-13 * std::abs(exact))
    << number.name;
  EXPECT_LE(*number.error_estimate, tolerance) << number.name;
}

/// The quantities of a run, each followed by its sensitivities.
void expect_numbers(const Options &options, const std::vector<double> &exact,
                    const double tolerance = 1e-4, const std::string &file = "")
{
  SCOPED_TRACE(join(options, " | "));
  const Solved run = solve(Options{"Stopping/Tolerance=1e-6"} + options, file);
  ASSERT_TRUE(run.is_success) << run.reason;
  std::size_t i = 0;
  for (const Estimated &quantity : run.quantities)
  {
    expect_near_truth(quantity, exact.at(i++), tolerance);
    for (const Estimated &derivative : quantity.sensitivities)
      expect_near_truth(derivative, exact.at(i++), tolerance);
  }
  EXPECT_EQ(i, exact.size());
}

TEST_F(DerivedNumbers, AnUptakeChangesWithARateWithEpsAndWithTheWallValue)
{
  // The uptake is wall (eps k)^(1/2) tanh(m), with m = (k / eps)^(1/2).
  const double m = std::sqrt(8), even = std::sqrt(2) * std::tanh(m),
               odd = std::sqrt(2) * m / std::pow(std::cosh(m), 2);
  execute("workflow/sensitivities");
  for (const auto &[name, exact] :
       {std::pair("k", (even + odd) / 8), {"eps", even - odd}, {"wall", even}})
  {
    const nlohmann::json own = result["quantities"]["uptake"]["sensitivities"][name];
    EXPECT_NEAR(own["value"], exact, 1e-5 * exact);
    EXPECT_TRUE(covers(own, exact, 1e-14));
  }
  EXPECT_PRED_FORMAT2(testing::IsSubstring, "d uptake/d k", read("stdout"));
}

TEST_F(DerivedNumbers, ItTakesOneSolveForEachQuantityOrEachConstant)
{
  for (const auto &[quantities, constants] :
       {std::pair("a: integral(u); b: flux(0); c: maximum(u)", "p, q"),
        {"a: integral(u); b: flux(0)", "p, q, eps"}})
  {
    SolverSettings settings;
    settings.problem.constants = "p = 1, q = 2";
    settings.problem.reaction = "p - q*u";
    settings.problem.quantities = quantities;
    settings.problem.sensitivities = constants;
    Solver solver(settings);
    solver.run();
    const Problem &problem = solver.setup().problem;
    const System system(problem, solver.working_discretization().space(), 1., SolverChoice::direct,
                        solver.profile());
    const Balance balance = compute_balance(problem, system.space, solver.working_solution());

    const Sensitivities found(
      system, solver.working_solution(), [&]() -> const Balance & { return balance; },
      problem.derivatives());
    EXPECT_EQ(found.n_solves, 2);
    // u is proportional to p.
    EXPECT_NEAR(found.table[1][0].value / found.readings[1].value, 1, 1e-3);
  }
}

TEST_F(DerivedNumbers, TheyFollowConstantsThroughEpsAndThroughEachOther)
{
  // u = x (1 - x) / (2 eps), with eps = 3 D.
  expect_numbers({"Dimension=1", "Problem/Constants=D = 2, E = 3*D", "Problem/Epsilon=E",
                  "Problem/Reaction=1",
                  "Output/Quantities=peak: maximum(u); plain: E^2; both: peak*plain",
                  "Output/Sensitivities=D, eps"},
                 {1. / 48, -1. / 96, -1. / 288, 36, 36, 0, 0.75, 0.375, -0.125});
}

TEST_F(DerivedNumbers, TheyWorkInRegions)
{
  // The line x = 0.4 parts the regions. In the east u = 0.4 q (1 - x) / a, and in the west the
  // slope is -q x.
  expect_numbers(
    {"Problem/Epsilon=1", "Problem/Constants=q = 3, a = 2", "Problem/Reaction=west: q; east: 0",
     "Problem/Diffusion=west: 1; east: a", "Problem/Dirichlet=right: 0",
     "Output/Sensitivities=q, a",
     ("Output/Quantities=top: maximum(u, east); in: flux(west)/wall_integral(1, left); "
      "slope: maximum(sqrt(ux^2 + uy^2), west)")},
    {0.36, 0.12, -0.18, -1.2, -0.4, 0, 1.2, 0.4, 0}, 1e-8,
    "tests/inputs/posing/layer-at-an-interface.prm");
}

TEST_F(DerivedNumbers, TheyWorkWithRadialCoordinatesSourcesPeriodicWallsAndMatrices)
{
  // In the ball u = q (1 - r^2) / 6.
  expect_numbers(
    {"Dimension=1", "Problem/Coordinates=spherical", "Problem/Constants=q = 3",
     "Problem/Reaction=q", "Output/Sensitivities=q",
     "Output/Quantities=out: flux(1); area: wall_integral(1, 1); slope: wall_integral(ux, 1)"},
    {-4 * M_PI, -4 * M_PI / 3, 4 * M_PI, 0, -4 * M_PI, -4 * M_PI / 3});
  // Green's function of the interval.
  expect_numbers({"Dimension=1", "Problem/Constants=q = 2", "Problem/Reaction=0",
                  "Problem/Point sources=0.25: q", "Output/Sensitivities=q",
                  "Output/Quantities=in: flux(region 0); top: maximum(u)"},
                 {-2, -1, 0.375, 0.1875});
  // u = b y, so the flux through the periodic wall 1 is c b.
  expect_numbers({"Problem/Constants=b = 2, c = 0.5", "Problem/Reaction=0",
                  "Problem/Diffusion=[[1, c], [c, 1]]", "Problem/Periodic=0, 1",
                  "Problem/Dirichlet=2: 0; 3: b", "Output/Sensitivities=b, c",
                  "Output/Quantities=side: flux(1); mean: wall_integral(u, 0)"},
                 {1, 0.5, 2, 1, 0.5, 0});
  // u = b x has the flux (1 + b^2) b.
  expect_numbers({"Problem/Constants=b = 2", "Problem/Reaction=0", "Problem/Diffusion=1 + s",
                  "Problem/Dirichlet=b*x", "Output/Sensitivities=b",
                  "Output/Quantities=right: flux(1); top: flux(3)"},
                 {10, 13, 0, 0});
}

TEST_F(DerivedNumbers, TheyWorkOnTetrahedra)
{
  // u = b x^2 on the ring, whose volume is known to the digits of its mesh.
  const Options problem = {"Problem/Constants=b = 1e4", "Problem/Diffusion=1",
                           "Problem/Reaction=-2*b", "Problem/Dirichlet=b*x^2",
                           "Stopping/Tolerance=1e-3"};
  const Solved run = solve(
    problem + Options{"Output/Sensitivities=b",
                      "Output/Quantities=in: flux(surface)/integral(2); slope: value(ux: 0.003, "
                      "0.001, 0.004); gauss: wall_integral(ux*nx, surface)/integral(2)"},
    "tests/inputs/solid/ring.prm");
  ASSERT_TRUE(run.is_success) << run.reason;
  for (std::size_t i = 0; i < 3; ++i)
  {
    const double exact = i == 1 ? 60 : 1e4;
    expect_near_truth(run.quantities.at(i), exact, 0.05 * exact);
    expect_near_truth(run.quantities[i].sensitivities.at(0), exact / 1e4, 0.2 * exact / 1e4);
  }
}

TEST_F(DerivedNumbers, TheyWorkInADeadCoreAndAtAnUnstableSolution)
{
  // The flux into a dead core is (4 k / 3)^(1/2).
  expect_numbers({"Dimension=1", "Problem/Constants=k = 300", "Problem/Reaction=-k*sqrt(u)",
                  "Problem/Dirichlet=1", "Output/Quantities=in: flux(0)", "Output/Sensitivities=k"},
                 {20, 1. / 30}, 1e-3);
  // u = sin(pi x) / (pi^2 - k)
  const double height = 1 / (M_PI * M_PI - 20);
  expect_numbers({"Dimension=1", "Problem/Constants=k = 20", "Problem/Reaction=k*u + sin(pi*x)",
                  "Iteration/Seek=nearest", "Output/Quantities=least: minimum(u)",
                  "Output/Sensitivities=k"},
                 {height, height * height});
}

TEST_F(DerivedNumbers, TheMeshHasTheLayersThatAConstantWouldOpen)
{
  // u = 1 has no layer. The derivative of the flux is eps^(1/2).
  const Solved run =
    solve({"Dimension=1", "Problem/Epsilon=1e-8", "Problem/Constants=b = 1", "Problem/Dirichlet=b",
           "Problem/Initial guess=1", "Output/Quantities=in: flux(0)", "Output/Sensitivities=b"});
  expect_near_truth(run.quantities.at(0).sensitivities.at(0), 1e-4, 1e-7);
}

TEST_F(DerivedNumbers, AMaximumOnAPlateauOrARidgeIsAGoal)
{
  for (const auto &[call, exact] :
       {std::pair("maximum(u)", 1.), {"maximum(sqrt(ux^2 + uy^2))", 1e4}})
    expect_numbers(
      {"Problem/Epsilon=1e-8", std::string("Output/Quantities=q: ") + call, "Stopping/Goal=q"},
      {exact}, 1e-6 * exact);
}

TEST_F(DerivedNumbers, ADerivativeThatCannotBeComputedIsRefusedOrLeftOut)
{
  const Options common = {"Problem/Constants=L = 0.5", "Output/Quantities=a: integral(u)",
                          "Output/Sensitivities=L"};
  for (const auto &[option, cause] : {std::pair("Problem/Reaction=x < L", "jump of the data moves"),
                                      {"Problem/Reaction=L - (u > 0.01)", "jump in u"},
                                      {"Problem/Point sources=L, 0.5: 1", "point source moves"},
                                      {"Mesh/Arguments=0 : L : true", "domain changes"}})
    EXPECT_PRED_FORMAT2(testing::IsSubstring, cause,
                        refusal("/dev/null", common + Options{option}));

  const Solved run = solve(
    common +
    Options{
      "Problem/Reaction=L", "Problem/Dirichlet=0: L - 0.5; 0",
      "Output/Quantities=a: integral(u > 0.01); b: flux(0); c: value(ux: L, 0.3); d: integral(u)"});
  for (std::size_t i = 0; i < 4; ++i)
    EXPECT_EQ(run.quantities.at(i).sensitivities.at(0).value.has_value(), i == 3) << i;
  EXPECT_PRED_FORMAT2(testing::IsSubstring, "\"b\" by L is left out", run.notes);
}

TEST_F(DerivedNumbers, WhatIsInfiniteOrTwoValuedIsNotPassedOffAsANumber)
{
  const Solved well =
    solve({"Problem/Point sources=0.5, 0.5: 1",
           "Output/Quantities=top: maximum(u); least: minimum(u); ratio: 1/(flux(0) - flux(1))"});
  EXPECT_FALSE(well.quantities.at(0).value);
  expect_near_truth(well.quantities.at(1), 0, 1e-2);
  EXPECT_FALSE(well.quantities.at(2).error_estimate);

  // The slopes on the two sides are 4/3 and 2/3.
  const Solved kink =
    solve({"Dimension=1", "Problem/Reaction=0", "Problem/Diffusion=x < 0.5 ? 1 : 2",
           "Problem/Dirichlet=x", "Output/Quantities=slope: value(ux: 0.5)"});
  EXPECT_GE(kink.quantities.at(0).error_estimate.value(), 0.66);
  EXPECT_PRED_FORMAT2(testing::IsSubstring, "far less accurate", kink.notes);
}

TEST_F(DerivedNumbers, ArithmeticOnLinearIntegralsKeepsAGuaranteedInterval)
{
  const Solved run = solve({"Problem/Reaction=2*pi^2*sin(pi*x)*sin(pi*y)", "Output/Certify=true",
                            "Output/Quantities=centre: integral(x*u)/integral(u)"});
  EXPECT_TRUE(run.quantities.at(0).interval.value().holds(0.5));
  EXPECT_LT(run.quantities[0].interval.value().width(), 0.01);
}

TEST_F(DerivedNumbers, TheyAreOnEveryPointOfABranch)
{
  // With u(0) = 0 and u(1) = b, the solution is b x.
  ASSERT_EQ(
    run(command(write("a.prm", ""),
                {"Dimension=1", "Problem/Constants=b = 1", "Problem/Reaction=0",
                 "Problem/Dirichlet=b*x", "Study/Follow=b: 1, 2",
                 "Output/Quantities=q: b*maximum(u) + value(ux: 0.3)", "Output/Sensitivities=b"}))
      .status,
    0);
  EXPECT_NEAR(summary()["quantities"]["q"]["sensitivities"]["b"]["value"], 3, 1e-8);
  for (const auto &row : read_csv("output/branch.csv"))
    EXPECT_NEAR(std::stod(row.at("q")),
                std::stod(row.at("parameter")) * (std::stod(row.at("parameter")) + 1), 1e-8);
}

TEST_F(DerivedNumbers, TwoRanksGiveThemAndTheLines)
{
  // u = b sin(pi x) sinh(pi y) / sinh(pi)
  const Options options = {"Problem/Constants=b = 2",
                           "Problem/Reaction=0",
                           "Problem/Dirichlet=3: b*sin(pi*x); 0",
                           "Stopping/Tolerance=1e-5",
                           "Stopping/Goal=top, field",
                           "Output/Sensitivities=b",
                           "Output/Report=true",
                           ("Output/Quantities=top: maximum(u); field: value(uy: 0.5, 0.5); film: "
                            "flux(3)/wall_integral(u*(x < 0.5), 3)"),
                           "Output/Lines=up: 0.5, 0 to 0.5, 1"};
  const Exit exit = run(command(write("a.prm", ""), options, {}, 2));
  ASSERT_EQ(exit.status, 0) << exit.err;
  const double field = M_PI * std::cosh(M_PI / 2) / std::sinh(M_PI);
  for (const auto &[name, value, slope] : {std::tuple("top", 2., 1.),
                                           {"field", 2 * field, field},
                                           {"film", 2 * M_PI / std::tanh(M_PI), 0.}})
  {
    EXPECT_TRUE(covers(summary()["quantities"][name], value, 1e-12));
    EXPECT_TRUE(covers(summary()["quantities"][name]["sensitivities"]["b"], slope, 1e-12));
    EXPECT_LT(summary()["quantities"][name]["sensitivities"]["b"]["error_estimate"], 1e-2);
  }
  for (const auto &row : read_csv("output/line-up.csv"))
    EXPECT_NEAR(std::stod(row.at("u")),
                2 * std::sinh(M_PI * std::stod(row.at("y"))) / std::sinh(M_PI), 1e-3);
}
} // namespace
} // namespace fixfem::test
