// Regions, periodic walls, inner electrodes, curved mesh files and point sources.

#include "support.h"

namespace fixfem::test
{
namespace
{
using Regions = InDirectory;
/// The unit square, with the regions west and east on both sides of the line x = 0.4.
const std::string strips = "Mesh/File=" + (root / "tests/inputs/posing/strips.msh").string();
const std::string cable = "Mesh/File=" + (root / "tests/inputs/posing/cable.msh").string();

TEST_F(Regions, BadInputNamesItsCause)
{
  for (const auto &[options, cause] : std::vector<std::pair<Options, std::string>>{
         {{strips, "Problem/Reaction=west: 1; eastt: 2"}, "Did you mean \"east\""},
         {{strips, "Problem/Diffusion=west: 1"}, "leaves out the region 2"},
         {{strips, "Problem/Reaction=west: 1; 1: 2; 0"}, "get both"},
         {{strips, "Problem/Flux=electrode: 1"}, "Problem/Flux"},
         {{"Problem/Periodic=0, 2"}, "Problem/Periodic"},
         {{"Problem/Periodic=0, 1", "Problem/Dirichlet=0: 1"}, "periodic"},
         {{"Problem/Periodic=0, 1", "Refinement/Coarsen fraction=0.1"}, "cannot be coarsened"},
         {{"Problem/Point sources=2, 0.5: 1"}, "outside the domain"},
         {{"Problem/Point sources=0, 0.5: 1"}, "has no effect"},
         {{"Problem/Point sources=0,5, 0,5: 1"}, "4 coordinates"}})
    EXPECT_PRED_FORMAT2(testing::IsSubstring, cause, refusal("/dev/null", options))
      << options.back();
}

TEST_F(Regions, ALaminateConductsByItsResistancesInSeries)
{
  const Solved run = solve({strips, "Problem/Reaction=0", "Problem/Diffusion=west: 1; east: 10",
                            "Problem/Dirichlet=left: 0; right: 1", "Problem/Flux=sides: 0"});
  EXPECT_NEAR(run.boundary_flux.at(12).value(), 1 / (0.4 + 0.06), 1e-6);
  const Solved endless = solve({"Problem/Reaction=0", "Problem/Diffusion=x < 0.4 ? 1 : 10",
                                "Problem/Dirichlet=0: 0; 1: 1", "Problem/Periodic=2, 3"});
  EXPECT_NEAR(endless.boundary_flux.at(1).value(), 1 / (0.4 + 0.06), 1e-6);
  EXPECT_NEAR(endless.boundary_flux.at(2).value(), 0, 1e-9);
}

TEST_F(Regions, CurvedElementsGiveTheAreaOfTheDisc)
{
  const Solved run = solve({cable, "Output/Quantities=core: integral(1, core); all: integral(1)"});
  EXPECT_NEAR(run.quantities.at(0).value.value(), M_PI / 4, 1e-3);
  EXPECT_NEAR(run.quantities.at(1).value.value(), M_PI, 1e-3);
}

TEST_F(Regions, ASourceOnALineIsExactAndOneInABallHasItsPotential)
{
  const Solved line = solve(
    {"Dimension=1", "Problem/Reaction=0", "Problem/Point sources=0.3: 2", "Output/Probes=0.3"});
  EXPECT_NEAR(line.probes[0], 2 * 0.3 * 0.7, 1e-12);
  const Result ball =
    solve({"Dimension=1", "Problem/Coordinates=spherical", "Problem/Reaction=0",
           "Problem/Point sources=0: 4*pi", "Output/Probes=0.25; 0", "Stopping/Tolerance=1e-5"});
  EXPECT_NEAR(ball.probes[0].value.value(), 3, 1e-4);
  EXPECT_FALSE(ball.probes[1].value || ball.maximum);
}

TEST_F(Regions, TheBoundCoversRegionsMatricesPeriodicWallsAndRadialWeights)
{
  const std::string wave = "Problem/Exact solution=sin(2*pi*x)*sin(pi*y)";
  const std::string kinked = "Problem/Exact solution=west: x*sin(pi*y); east: (0.4 + 0.1*(x - 0.4) "
                             "- 0.46*((x - 0.4)/0.6)^2)*sin(pi*y)";
  for (const Options &options : std::vector<Options>{
         {strips, "Problem/Diffusion=west: 1; east: 10", kinked},
         {strips, "Problem/Diffusion=west: 1; east: 10", kinked, "Problem/Flux=sides: -u"},
         {"Problem/Diffusion=[[2, 1], [1, 2]]", wave},
         {"Problem/Periodic=0, 1", wave},
         {"Problem/Coordinates=cylindrical", "Problem/Exact solution=cos(pi*x/2)*sin(pi*y)"},
         {"Dimension=1", "Problem/Coordinates=spherical", "Problem/Exact solution=cos(7*pi*x/2)"}})
  {
    const Solved run =
      solve(options + Options{"Problem/Manufacture data=true", "Output/Certify=true"});
    ASSERT_TRUE(run.is_success && run.bound) << options[0] << ": " << run.reason << run.bound_note;
    EXPECT_GE(run.bound.value(), run.last().error.value()) << options[0];
    EXPECT_LE(run.bound.value(), 6 * run.last().error.value()) << options[0];
  }
}

TEST_F(Regions, TheyWorkOnTwoRanksAndResume)
{
  const std::string file = write("a.prm", "").string();
  for (const Options &problem : std::vector<Options>{
         {strips, "Problem/Epsilon=1e-3", "Problem/Reaction=west: 1 + y - u; east: -u",
          "Problem/Diffusion=west: 1; east: 2 + u", "Problem/Dirichlet=electrode: 1",
          "Problem/Flux=sides: 0"},
         {"Problem/Periodic=0, 1", "Problem/Point sources=0.1, 0.4: 1"},
         {cable, "Problem/Reaction=core: 4 + 9*x; shell: -u"}})
  {
    const Options options = problem + Options{"Output/Checkpoint=true", "Stopping/Tolerance=3e-4",
                                              "Output/Quantities=q: integral(u^2)"};
    std::vector<double> integrals;
    for (const unsigned int ranks : {1, 2})
    {
      ASSERT_EQ(run(command(file, options, {"--output", "whole"}, ranks)).status, 0) << problem[1];
      integrals.push_back(summary("whole")["integral"]);
      run(command(file, options + Options{"Stopping/Maximum cycles=2"}, {}, ranks));
      ASSERT_EQ(run(command(file, options, {"--resume"}, ranks)).status, 0);
      EXPECT_EQ(timeless_table(), timeless_table("whole")) << problem[1];
    }
    EXPECT_NEAR(integrals[0] / integrals[1], 1, 1e-4) << problem[1];
  }
}
} // namespace
} // namespace fixfem::test
