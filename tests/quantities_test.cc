// Error estimates of the reported numbers, named quantities, and goals.

#include "input_files.h"

namespace fixfem::test
{
namespace
{
using Quantities = InputFiles;
/// Of -Laplace u = 1 on the unit square, from its Fourier series.
constexpr double centre = 0.0736713532815138;

void expect_covered(const Estimated &number, const double exact, const double slack = 1e-14)
{
  EXPECT_LE(std::abs(number.value.value() - exact), 2 * number.error_estimate.value() + slack)
    << number.name;
}

TEST_F(Quantities, EveryNumberHasAnEstimateThatCoversItsError)
{
  execute("quantities/every-number");
  EXPECT_TRUE(covers(result["probes"][0], 0.727468206965987, 7e-14));
  EXPECT_LE(result["probes"][0]["error_estimate"], 0.01);
  EXPECT_NEAR(number("integral"), 0.98, 2 * number("integral_error_estimate") + 1e-13);
  EXPECT_LE(number("integral_error_estimate"), 1e-4);
  const double of_flux = result["boundary_flux_error_estimate"]["0"];
  EXPECT_NEAR(flux("0"), -0.01, 2 * of_flux + 1e-15);
  EXPECT_LE(of_flux, 1e-4);

  execute("quantities/every-number", 0, {"Output/Error estimates=false"});
  EXPECT_TRUE(result["integral_error_estimate"].is_null() &&
              result["probes"][0]["error_estimate"].is_null());
}

TEST_F(Quantities, TheyHoldForCrudeRunsOfEveryKind)
{
  for (const Options &options :
       std::vector<Options>{{},
                            {"Mesh/Cells=triangles"},
                            {"Mesh/Cells=triangles", "Discretization/Degree=2"},
                            {"Iteration/Method=zarantonello", "Iteration/Step size=0.2"}})
  {
    execute("quantities/coarse-on-purpose", 0, options);
    EXPECT_NEAR(number("integral"), torsion, 2 * number("integral_error_estimate"));
    EXPECT_LE(number("integral_error_estimate"), 0.005);
    EXPECT_TRUE(covers(result["probes"][0], centre, 7e-15));
    EXPECT_LE(result["probes"][0]["error_estimate"], 0.02);
  }
}

TEST_F(Quantities, TheShapeOfACurvedWallIsPartOfTheError)
{
  for (const Options &elements : std::vector<Options>{{},
                                                      {"Discretization/Degree=1"},
                                                      {"Discretization/Degree=3"},
                                                      {"Mesh/Cells=triangles"},
                                                      {"Mesh/Curved cells=false"}})
  {
    const Solved run =
      solve(elements + Options{"Mesh/Generator=hyper_ball", "Problem/Reaction=4",
                               "Stopping/Tolerance=3e-2",
                               "Output/Quantities=a: integral(u); b: flux(0); c: value(0.3, 0.4)"});
    SCOPED_TRACE(join(elements, ""));
    expect_covered(run.quantities.at(0), M_PI / 2);
    expect_covered(run.quantities.at(1), -4 * M_PI);
    expect_covered(run.quantities.at(2), 0.75);
  }
}

TEST_F(Quantities, ALargeMeshTakesItsEstimatesFromEarlierOnes)
{
  const Result run = solve({"Problem/Reaction=1", "Discretization/Degree=1", "Stopping/Tolerance=0",
                            "Stopping/Maximum unknowns=70000", "Output/Probes=0.5, 0.5"});
  EXPECT_NEAR(run.integral.value(), torsion, 2 * run.integral_error_estimate.value());
  EXPECT_LT(run.integral_error_estimate.value(), 20 * std::abs(run.integral.value() - torsion));
  expect_covered(run.probes.at(0), centre);
}

TEST_F(Quantities, ALargeFirstMeshTakesThemFromACoarserOne)
{
  for (const Options &options : std::vector<Options>{
         {"Discretization/Degree=1", "Mesh/Initial refinement=8"},
         {"Discretization/Degree=1", "Mesh/Initial refinement=8", "Iteration/Method=zarantonello",
          "Iteration/Step size=0.3"},
         {"Discretization/Degree=2", "Mesh/Generator=subdivided_hyper_rectangle",
          "Mesh/Arguments=170, 170 : 0, 0 : 1, 1 : true", "Mesh/Initial refinement=0"}})
  {
    const Result run =
      solve(options + Options{"Problem/Reaction=1", "Stopping/Tolerance=0",
                              "Stopping/Maximum cycles=1", "Output/Quantities=q: value(0.5, 0.5)"});
    EXPECT_NEAR(run.integral.value(), torsion, 2 * run.integral_error_estimate.value());
    EXPECT_LT(run.integral_error_estimate.value(),
              30 * std::abs(run.integral.value() - torsion) + 1e-5 * torsion);
    expect_covered(run.quantities.at(0), centre);
  }
}

TEST_F(Quantities, GoalsReachTheirDigits)
{
  execute("quantities/effectiveness");
  EXPECT_NEAR(result["quantities"]["factor"]["value"].get<double>() / (std::tanh(7) / 7), 1, 2e-9);
  EXPECT_TRUE(covers(result["quantities"]["factor"], std::tanh(7) / 7, 1e-14));
  EXPECT_NEAR(result["quantities"]["inside"]["value"].get<double>() * std::cosh(7) /
                std::cosh(5.25),
              1, 2e-9);
  EXPECT_TRUE(covers(result["quantities"]["inside"], std::cosh(5.25) / std::cosh(7), 1e-14));

  execute("quantities/step-14");
  EXPECT_NEAR(result["quantities"]["point"]["value"].get<double>() / 0.0334473, 1, 6e-6);
  EXPECT_TRUE(covers(result["quantities"]["point"], 0.0334473, 1e-7));
  EXPECT_LE(number("unknowns"), 15000);

  execute("quantities/troesch-slope");
  EXPECT_NEAR(result["quantities"]["slope"]["value"].get<double>() / -3.58337784631e-4, 1, 2e-8);
  EXPECT_TRUE(covers(result["quantities"]["slope"], -3.58337784631e-4, 4e-15));
}

TEST_F(Quantities, TheIntegralOnTheLHasTenDigits)
{
  // FreeFem++ gives this lower bound with 93,000 unknowns of degree 4, on cells graded down to
  // 1e-8.
  constexpr double exact = 0.214075802686311;
  execute("quantities/ten-digits-on-the-L");
  EXPECT_NEAR(result["quantities"]["total"]["value"].get<double>() / exact, 1, 2e-10);
  EXPECT_TRUE(covers(result["quantities"]["total"], exact, 1e-12));
  EXPECT_LE(number("unknowns"), 12000);
}

TEST_F(Quantities, GoalsWorkOnEveryKindOfProblem)
{
  const Options manufactured = {"Problem/Exact solution=2 + cos(2*x^2)*sin(2*pi*y + 1)",
                                "Problem/Manufacture data=true",
                                "Output/Quantities=a: value(0.3, 0.6); b: integral(uy^2)",
                                "Stopping/Goal=a, b", "Stopping/Tolerance=1e-5"};
  for (const Options &kind :
       std::vector<Options>{{"Problem/Reaction=-u - 30*ux + 10*uy"},
                            {"Problem/Diffusion=[[1 + u, 0.5], [0.5, 2]]"},
                            {"Problem/Diffusion=1 + s"},
                            {"Problem/Periodic=2, 3"},
                            {"Problem/Flux=-u^3"},
                            {"Mesh/Cells=triangles"},
                            {"Discretization/Degree=3"},
                            {"Problem/Reaction=30*u", "Iteration/Seek=nearest"},
                            {"Problem/Coordinates=cylindrical", "Stopping/Goal=a"}})
  {
    SCOPED_TRACE(kind[0]);
    const Solved run = solve(manufactured + kind);
    ASSERT_TRUE(run.is_success) << run.reason;
    const double exact = 2 + std::cos(0.18) * std::sin(1.2 * M_PI + 1);
    expect_covered(run.quantities.at(0), exact);
    EXPECT_NEAR(run.quantities[0].value.value() / exact, 1, 2e-5);
  }
  // Green's function of the disc.
  const Solved well =
    solve({"Mesh/Generator=hyper_ball", "Problem/Reaction=0", "Problem/Point sources=0, 0: 2*pi",
           "Output/Quantities=a: value(0.3, 0.4); b: integral(u)", "Stopping/Goal=a, b",
           "Stopping/Tolerance=1e-6"});
  ASSERT_TRUE(well.is_success) << well.reason;
  expect_covered(well.quantities.at(0), std::log(2));
  expect_covered(well.quantities.at(1), M_PI / 2);
}

TEST_F(Quantities, AnIntegrandMayJumpOrBeNarrow)
{
  const Solved run =
    solve({"Problem/Reaction=0", "Problem/Dirichlet=x", "Stopping/Tolerance=1e-4",
           "Output/Quantities=disc: integral((x - 0.4)^2 + (y - 0.5)^2 < 0.09 ? u : 0); spot: "
           "integral(u*exp(-1e6*((x - 0.9)^2 + (y - 0.13)^2))); warm: integral(u > 0.77)"});
  const std::array exact = {0.4 * 0.09 * M_PI, 0.9e-6 * M_PI, 0.23};
  for (std::size_t i = 0; i < exact.size(); ++i)
  {
    expect_covered(run.quantities.at(i), exact[i]);
    EXPECT_NEAR(run.quantities[i].value.value() / exact[i], 1, 1e-2) << i;
  }
}

TEST_F(Quantities, ASpotOnAWallThatNoNodeMeetsCounts)
{
  // With sealed sides, the integral is that of the wall values times the width of the layer.
  const Solved run =
    solve({"Problem/Epsilon=2.5e-9", "Problem/Reaction=-u", "Problem/Flux=0, 1, 3: 0",
           "Problem/Dirichlet=2: 0.25 + 3*exp(-((x - 0.6334)/0.00886)^2)",
           "Output/Quantities=q: integral(u)", "Stopping/Goal=q", "Stopping/Tolerance=1e-4"});
  ASSERT_TRUE(run.is_success) << run.reason;
  expect_covered(run.quantities.at(0), 5e-5 * (0.25 + 3 * 0.00886 * std::sqrt(M_PI)));
}

TEST_F(Quantities, AGoalThatIsZeroOrInfiniteEndsWithItsCause)
{
  const auto reason = [](const Options &options)
  { return solve(options + Options{"Stopping/Goal=q"}).reason; };
  EXPECT_PRED_FORMAT2(testing::IsSubstring, "\"q\" is zero",
                      reason({"Output/Quantities=q: integral(ux)"}));
  EXPECT_PRED_FORMAT2(
    testing::IsSubstring, "meets",
    reason({"Output/Quantities=q: integral(ux)", "Stopping/Tolerance type=absolute"}));
  EXPECT_PRED_FORMAT2(
    testing::IsSubstring, "below rounding",
    reason({"Dimension=1", "Output/Quantities=q: integral(u)", "Stopping/Tolerance=1e-17"}));
  EXPECT_PRED_FORMAT2(testing::IsSubstring, "not finite",
                      reason({"Output/Quantities=q: integral(sqrt(u - 1))"}));
  EXPECT_PRED_FORMAT2(
    testing::IsSubstring, "may be infinite",
    reason({"Problem/Point sources=0.5, 0.5: 1", "Output/Quantities=q: integral(ux^2 + uy^2)"}));
  for (const Options &options : std::vector<Options>{
         {"Problem/Point sources=0.5, 0.5: 1", "Output/Quantities=q: value(0.5, 0.5)"},
         {"Problem/Dirichlet=0: 1", "Output/Quantities=q: flux(0)"}})
    EXPECT_PRED_FORMAT2(testing::IsSubstring, "is infinite",
                        refusal("/dev/null", options + Options{"Stopping/Goal=q"}));
}

TEST_F(Quantities, ANumberWithFewDigitsGetsAWarningThatNamesGoal)
{
  execute("quantities/troesch-slope", 0, {"Stopping/Goal=", "Stopping/Tolerance=1e-2"});
  EXPECT_TRUE(says("far less accurate") && says("`Goal`"));
  execute("quantities/every-number");
  EXPECT_FALSE(says("warning"));
}

TEST_F(Quantities, BadInputNamesItsCause)
{
  for (const auto &[list, cause] : std::vector<std::pair<std::string, std::string>>{
         {"integral(u)", "expected a name"},
         {"a: integrl(u)", "Did you mean \"integral\""},
         {"a: integral(u)*u", "inside a call"},
         {"a: integral(v)", "unknown name"},
         {"a: integral(u, core)", "no region \"core\""},
         {"a: flux(9)", "It has 0, 1, 2, 3"},
         {"a: flux()", "is missing"},
         {"a: value(0,5, 0,5)", "4 coordinates"},
         {"a: value(2, 2)", "outside the domain"},
         {"a: flux(0); a: flux(1)", "used twice"}})
  {
    const std::string message =
      refusal(write("a.prm", "subsection Output\nset Quantities = " + list + "\nend\n"));
    EXPECT_PRED_FORMAT2(testing::IsSubstring, "a.prm:2: Output/Quantities: ", message);
    EXPECT_PRED_FORMAT2(testing::IsSubstring, cause, message);
  }
  EXPECT_PRED_FORMAT2(
    testing::IsSubstring, "Did you mean \"heat\"",
    refusal("/dev/null", {"Output/Quantities=heat: flux(0)", "Stopping/Goal=heet"}));
}

TEST_F(Quantities, LinearIntegralsGetAGuaranteedInterval)
{
  // u = sin(pi x) sin(pi y)
  const std::string list =
    "a: integral(1 + x*u); b: integral(x*ux); c: integral(u^2); d: value(0.5, 0.5)";
  const Solved run =
    solve({"Problem/Reaction=2*pi^2*sin(pi*x)*sin(pi*y)", "Output/Certify=true",
           "Discretization/Degree=1", "Stopping/Tolerance=0.1", "Output/Quantities=" + list});
  const double mean = 4 / (M_PI * M_PI);
  EXPECT_TRUE(run.integral_interval.value().holds(mean));
  EXPECT_LT(run.integral_interval.value().width(), 0.3 * mean);
  EXPECT_TRUE(run.quantities.at(0).interval.value().holds(1 + mean / 2));
  EXPECT_TRUE(run.quantities.at(1).interval.value().holds(-mean));
  EXPECT_FALSE(run.quantities.at(2).interval || run.quantities.at(3).interval);
}

TEST_F(Quantities, OnlySupportedDigitsAreShown)
{
  for (const auto &[value, error, text] :
       std::vector<std::tuple<double, double, std::string>>{{0.727468, 2.2e-5, "0.72747 ± 3e-05"},
                                                            {-1.5, 1e-3, "-1.500 ± 0.001"},
                                                            {1234.5, 40, "1.23e+03 ± 5e+01"},
                                                            {0.999996, 9.5e-5, "1.0000 ± 0.0001"},
                                                            {1e-18, 1e-3, "0 ± 0.001"},
                                                            {2, 0, "2 ± 0"}})
    EXPECT_EQ(with_error(value, error), text);
}

TEST_F(Quantities, ASweepHasTheirColumnsAndOpensWithItsTableAndPlots)
{
  const Options options = {
    "Dimension=1",          "Problem/Reaction=-phi^2*u",
    "Problem/Dirichlet=1",  "Study/Sweep=Problem/Constants: phi = 1, phi = 10",
    "Output/Report=true",   "Output/Quantities=rate: integral(u); =`<b>_&: flux(0)",
    "Stopping/Tolerance=0", "Stopping/Maximum cycles=3"};
  ASSERT_EQ(run(command(write("a.prm", ""), options)).status, 0);
  const auto last = read_csv("output/convergence.csv").back();
  // The column `rate` keeps its meaning.
  EXPECT_NEAR(std::stod(last.at("rate_value")), std::tanh(5) / 5,
              2 * std::stod(last.at("rate_error_estimate")));
  EXPECT_EQ(last.count("'=`<b>_&"), 1);
  const std::string page = read("output/report.html"), tex = read("output/convergence.tex");
  EXPECT_EQ(page.find("class=\"outcome"), std::string::npos);
  EXPECT_EQ(page.find("<b>_"), std::string::npos);
  EXPECT_LT(page.find("<table"), page.find("<img"));
  EXPECT_LT(page.find("rate against phi"), page.find("<h2>Problem"));
  EXPECT_EQ(read("output/plots/quantity-2.gp").find("<b>"), std::string::npos);
  EXPECT_PRED_FORMAT2(testing::IsSubstring, "\\pm", tex);
  ASSERT_EQ(run(command("a.prm", options, {"--resume"})).status, 0);
  EXPECT_EQ(read("output/convergence.tex"), tex);
}

TEST_F(Quantities, AGoalWorksOnTwoRanksAndResumes)
{
  const fs::path file = root / "tests/inputs/quantities/step-14.prm";
  for (const unsigned int ranks : {1, 2})
  {
    const Options options = {"Output/Checkpoint=true", "Stopping/Tolerance=1e-4"};
    ASSERT_EQ(run(command(file, options, {"--output", "whole"}, ranks)).status, 0);
    EXPECT_TRUE(covers(summary("whole")["quantities"]["point"], 0.0334473, 1e-7));
    const Exit cut = run(command(file, options + Options{"Stopping/Maximum cycles=2"}, {}, ranks));
    EXPECT_PRED_FORMAT2(testing::IsSubstring, "\"point\" is 0.03", cut.err);
    ASSERT_EQ(run(command(file, options, {"--resume"}, ranks)).status, 0);
    EXPECT_EQ(timeless_table(), timeless_table("whole"));
  }
}
} // namespace
} // namespace fixfem::test
