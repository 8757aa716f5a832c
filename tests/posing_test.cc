// Radial coordinates, a diffusion that depends on u or is a matrix, flows, and tables.

#include "support.h"

#include <fixfem/problem/table.h>

namespace fixfem::test
{
namespace
{
using Posing = InDirectory;
using Refusals = std::vector<std::pair<Options, std::string>>;

const Options cylinder = {"Problem/Coordinates=cylindrical"};

void expect_refusals(const Refusals &cases)
{
  for (const auto &[options, cause] : cases)
    EXPECT_PRED_FORMAT2(testing::IsSubstring, cause, refusal("/dev/null", options));
}

TEST_F(Posing, ABallIsTheSameInOneAndInTwoDimensions)
{
  // -Laplace u = 6 has u = 1 - r^2. The half disc has one id for its arc and its diameter.
  for (const Options &ball :
       std::vector<Options>{{"Dimension=1", "Problem/Coordinates=spherical", "Output/Probes=0"},
                            {"Dimension=1", "Problem/Coordinates=spherical",
                             "Mesh/Arguments=0:1:false", "Output/Probes=0"},
                            cylinder + Options{"Mesh/Generator=half_hyper_ball",
                                               "Mesh/Arguments=0,0:1", "Output/Probes=0,0"}})
  {
    const Solved run = solve(ball + Options{"Problem/Reaction=6", "Stopping/Tolerance=1e-6"});
    ASSERT_TRUE(run.is_success) << run.reason;
    EXPECT_NEAR(run.probes[0], 1, 1e-6);
    EXPECT_NEAR(run.integral.value(), 8 * M_PI / 15, 1e-6);
    EXPECT_NEAR(run.last().energy.value(), -8 * M_PI / 5, 1e-6);
    double outflow = 0;
    for (const auto &[id, flux] : run.boundary_flux)
      outflow -= flux.value();
    EXPECT_NEAR(outflow, 8 * M_PI, 1e-5);
  }
}

TEST_F(Posing, AThinWireConductsByTheLogarithmOfItsRadius)
{
  const Solved run =
    solve(cylinder + Options{"Dimension=1", "Mesh/Arguments=1e-5:1:true", "Problem/Reaction=0",
                             "Problem/Dirichlet=0: 1; 1: 0"});
  EXPECT_NEAR(run.boundary_flux.at(0).value() * std::log(1e5) / (2 * M_PI), 1, 1e-4);
}

TEST_F(Posing, TheEndsOfACylinderGetTheirShareOfTheFlux)
{
  for (const Options &elements :
       std::vector<Options>{{}, {"Discretization/Degree=2"}, {"Mesh/Cells=triangles"}})
  {
    const Solved run =
      solve(cylinder + elements +
            Options{"Problem/Reaction=-u", "Problem/Dirichlet=2: 0; 3: 1", "Problem/Flux=0"});
    EXPECT_NEAR(run.boundary_flux.at(3).value(), M_PI / std::tanh(1), 1e-4);
    EXPECT_EQ(run.boundary_flux.at(0).value(), 0);
  }
}

TEST_F(Posing, AConductivityThatVanishesAtZeroFollowsKirchhoffsTransform)
{
  // The integral of a over u is linear in x.
  const Options slab = {"Dimension=1", "Problem/Reaction=0", "Output/Probes=0.5",
                        "Stopping/Tolerance=1e-6"};
  const Solved cubic =
    solve(slab + Options{"Problem/Diffusion=u^3", "Problem/Dirichlet=0: 1; 1: 3"});
  ASSERT_TRUE(cubic.is_success) << cubic.reason;
  EXPECT_NEAR(cubic.probes[0], std::pow(41, 0.25), 1e-5);
  EXPECT_FALSE(cubic.last().energy);
  const Solved steep =
    solve(slab + Options{"Problem/Diffusion=exp(u)", "Problem/Dirichlet=0: 0; 1: 10"});
  ASSERT_TRUE(steep.is_success) << steep.reason;
  EXPECT_NEAR(steep.boundary_flux.at(1).value() / std::expm1(10), 1, 1e-5);
  const Solved falling =
    solve(slab + Options{"Problem/Diffusion=1 - u/1100", "Problem/Dirichlet=0: 0; 1: 1000"});
  ASSERT_TRUE(falling.is_success) << falling.reason;
  EXPECT_NEAR(falling.boundary_flux.at(1).value(), 1000 - 1e6 / 2200, 1e-2);
}

TEST_F(Posing, TheFixedPointStepNeedsNoSymmetry)
{
  for (const std::string method : {"zarantonello", "anderson"})
  {
    const Solved run = solve({"Dimension=1", "Problem/Reaction=-ux", "Problem/Dirichlet=x",
                              "Output/Probes=0.5", "Iteration/Method=" + method});
    ASSERT_TRUE(run.is_success) << run.reason;
    EXPECT_NEAR(run.probes[0], std::expm1(0.5) / std::expm1(1), 1e-3);
  }
}

TEST_F(Posing, LayersAlongAndAcrossAFlowAreFittedAndDoNotOscillate)
{
  // Along the wall y = 0, x is the time of a heat equation: u = x (1 - 4 i^2erfc(y / (2 sqrt(eps
  // x)))).
  const Solved run = solve({"Problem/Epsilon=1e-6", "Problem/Reaction=1 - ux",
                            "Output/Probes=0.6,0.5; 0.999999,0.5; 0.25,0.001"});
  ASSERT_TRUE(run.is_success) << run.reason;
  EXPECT_NEAR(run.probes[0], 0.6, 1e-3);
  EXPECT_NEAR(run.probes[1], 1 - std::exp(-1), 1e-3);
  EXPECT_NEAR(run.probes[2], 0.25 * (1 - 3 * std::erfc(1) + 2 / std::sqrt(M_PI) * std::exp(-1)),
              1e-3);
  EXPECT_GT(run.minimum.value(), -1e-3);
  EXPECT_LT(run.last().unknowns, 10000);
}

TEST_F(Posing, AConstantKeepsTheNameOfADerivative)
{
  const Solved run =
    solve({"Dimension=1", "Problem/Constants=ux = 8", "Problem/Reaction=ux", "Output/Probes=0.5"});
  EXPECT_NEAR(run.probes[0], 1, 1e-6);
}

TEST_F(Posing, BadInputNamesItsCause)
{
  expect_refusals(
    {{{"Problem/Coordinates=spherical"}, "spherical Dimension = 1"},
     {cylinder + Options{"Mesh/Generator=hyper_ball"}, "cannot be negative"},
     {cylinder + Options{"Problem/Dirichlet=0: 1"}, "radius 0"},
     {cylinder + Options{"Refinement/Estimator=kelly"}, "radial weight"},
     {{"Problem/Diffusion=[[1, 2], [2, 1]]"}, "positive definite"},
     {{"Problem/Diffusion=[[-1, 0], [0, -1]]"}, "positive definite"},
     {{"Dimension=3", "Problem/Diffusion=[[9,0,0],[0,-1,0],[0,0,-1]]"}, "positive definite"},
     {{"Problem/Diffusion=[[2, 1], [0, 2]]"}, "symmetric"},
     {{"Problem/Diffusion=[[2, 1], [1]]"}, "2 rows of 2 entries"},
     {{"Problem/Diffusion=[[2, 1], [1, 2]"}, "2 rows of 2 entries"},
     {{"Problem/Diffusion=u"}, "Initial guess"},
     {{"Problem/Reaction=-uz"}, "unknown name"},
     {{"Problem/Reaction=-ux", "Problem/Flux=0"}, "not unique"},
     {{"Problem/Reaction=-ux", "Iteration/Step size=paper"}, "not known for a flow"},
     {{"Problem/Tables=k"}, "name: file"},
     {{"Problem/Tables=k: missing.csv"}, "missing.csv"},
     {{"Problem/Tables=exp: a.csv"}, "taken"}});
}

TEST_F(Posing, WhatTheBoundDoesNotCoverIsSaid)
{
  for (const std::string option : {"Problem/Reaction=1 - ux", "Problem/Diffusion=1 + u^2",
                                   "Problem/Point sources=0.3, 0.4: 1"})
  {
    const Solved run = solve({option, "Output/Certify=true", "Stopping/Tolerance=1e-2"});
    EXPECT_TRUE(run.is_success && !run.bound) << option;
    EXPECT_PRED_FORMAT2(testing::IsSubstring, "the proof", run.bound_note);
  }
}

TEST_F(Posing, TablesAreReadAsSpreadsheetsSaveThem)
{
  for (const std::string text :
       {"0,1.5\n0.5,2\n2,-3\n", "\357\273\2770;1,5\r\n0,5;2\r\n2;-3\r\n",
        "Run 7\nT\tk\n\n2\t-3\n0,5\t2\n0\t1,5", "sep=;\n;T;k;\n;0;1,5;\n;;;\n;0,5;2;\n;2;-3e0;\n",
        "\"T, K\",k\n0,\"1,5\"\n\"0,5\",2\n2,-3\n", "# note\n 0   1.5\n0.5 \t2\r2 -3 # end\n",
        "0, 1.5\n0.5, 2\n2, -3\n"})
  {
    const Table table = Table::read(write("t.csv", text));
    EXPECT_EQ(table.arguments, (std::vector<double>{0, 0.5, 2})) << text;
    EXPECT_EQ(table.values, (std::vector<double>{1.5, 2, -3})) << text;
    EXPECT_NEAR(table.at(1.25).constant().value(), -0.5, 1e-15);
    EXPECT_NEAR(table.at(7.).constant().value(), -3, 1e-15);
  }
}

TEST_F(Posing, AnAmbiguousOrFaultyTableIsRefusedWithItsLine)
{
  for (const auto &[text, cause] : std::vector<std::pair<std::string, std::string>>{
         {"0,5,1,5\n1,2\n2,3\n", "t.csv:1: expected two numbers"},
         {"900\t2\n1,000\t3\n", "t.csv:2: the comma may be"},
         {"0;1,5\n1.000;2\n", "t.csv:2: line 1 has a comma"},
         {"0,1\n1,2\n1,3\n", "t.csv:3: the first column has 1 twice"},
         {"0,1\n2,2\n1,3\n", "t.csv:3: the first column must rise or fall"},
         {"O,1\n1,2\n2,3\n", "t.csv:1: expected two numbers"},
         {"0,1\n1,\n2,3\n", "t.csv:2: expected two numbers"},
         {"0,1\n1,nan\n2,3\n", "t.csv:2: expected two numbers"},
         {"0,1\n#DIV/0!,2\n2,3\n", "t.csv:2: expected two numbers"},
         {"T,k\n0,1\n", "at least two rows"}})
  {
    write("t.csv", text);
    expect_refusals({{{"Problem/Tables=k: t.csv"}, cause}});
  }
}

TEST_F(Posing, ATableThatIsTooShortGetsAWarning)
{
  // u'' = -q with q = 4x up to 1/2 and 2 from there on has u'(0) = 7/12.
  write("q.csv", "0,0\n0.5,2\n");
  const Options source = {"Dimension=1", "Problem/Tables=q: q.csv"};
  const Solved run = solve(source + Options{"Problem/Reaction=q(x)"});
  EXPECT_NEAR(run.boundary_flux.at(0).value(), -7. / 12, 1e-6);
  EXPECT_PRED_FORMAT2(testing::IsSubstring, "q has rows for [0, 0.5]", run.notes);
  EXPECT_EQ(solve(source + Options{"Problem/Reaction=q(x/2)"}).notes, "");
}

TEST_F(Posing, AllOfThemTogetherWorkOnTwoRanksAndResume)
{
  write("in put/k.csv", "0;1\n5;3,5\n");
  const fs::path file = write("in put/a.prm", "subsection Problem\nset Tables = k: k.csv\nend\n");
  const Options options = cylinder + Options{"Problem/Diffusion=[[k(u), 0], [0, 2]]",
                                             "Problem/Reaction=-3*uy - u",
                                             "Problem/Exact solution=2 + cos(5*x^2)*sin(4*y)",
                                             "Problem/Manufacture data=true",
                                             "Mesh/Initial refinement=1",
                                             "Stopping/Tolerance=1e-5",
                                             "Output/Checkpoint=true"};
  for (const unsigned int ranks : {1, 2})
  {
    ASSERT_EQ(run(command(file, options, {"--output", "whole"}, ranks)).status, 0);
    EXPECT_LT(summary("whole")["error"], 2 * summary("whole")["estimate"].get<double>());
    EXPECT_TRUE(summary("whole")["energy"].is_null());
    ASSERT_EQ(run(command(file, options + Options{"Stopping/Maximum cycles=2"}, {}, ranks)).status,
              3);
    ASSERT_EQ(
      run(command("output/parameters.prm", {"Stopping/Maximum cycles=100"}, {"--resume"}, ranks))
        .status,
      0);
    EXPECT_EQ(timeless_table(), timeless_table("whole"));
  }
  write("in put/k.csv", "0;1\n5;3,6\n");
  EXPECT_PRED_FORMAT2(testing::IsSubstring, "different problem: Problem/Tables",
                      run(command(file, options, {"--resume"}, 2)).err);
}

TEST_F(Posing, ACheckpointFromBeforeAKeyExistedHasItsDefault)
{
  fs::copy(root / "tests/checkpoints/format-1/serial", "output");
  EXPECT_PRED_FORMAT2(
    testing::IsSubstring, "different problem: Problem/Coordinates",
    run(command("output/parameters.prm", cylinder, {"--resume", "--output", "output"})).err);
}

} // namespace
} // namespace fixfem::test
