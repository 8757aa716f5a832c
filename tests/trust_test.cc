// Problems on which a small estimate alone would pass a wrong answer, or on which the iteration has
// no footing at first.

#include "support.h"

namespace fixfem::test
{
namespace
{
TEST(Features, RoundSpotsAreSeenInEveryDimensionAndOnTriangles)
{
  // On a sealed domain with f = source - u, the integral of u is that of the source.
  const Options sealed = {"Problem/Flux=0", "Stopping/Tolerance=0.03"};
  const std::string disc =
    "Problem/Reaction=1e4*exp(-((x-.37)^2+(y-.41)^2)/1e-5) + sin(2*pi*x) - u";
  EXPECT_NEAR(solve(sealed + Options{disc}).integral.value(), 0.1 * M_PI, 3e-3);
  EXPECT_NEAR(solve(sealed + Options{disc, "Mesh/Cells=triangles"}).integral.value(), 0.1 * M_PI,
              3e-3);
  EXPECT_NEAR(
    solve(sealed + Options{"Dimension=3", "Discretization/Degree=2",
                           "Problem/Reaction=1e6*exp(-((x-.37)^2+(y-.41)^2+(z-.6)^2)/1e-4)-u"})
      .integral.value(),
    std::pow(M_PI, 1.5), 0.05);
}

TEST(Features, ASpikeThatIsSeenIsAlsoIntegratedRightly)
{
  // The first integral of -u'' = f(u): the squared slope falls by twice the integral of f.
  const Solved in_u = solve({"Dimension=1", "Problem/Reaction=1e3*exp(-((u - 0.37)/1e-4)^2)",
                             "Problem/Dirichlet=0: 0; 1: 1"});
  ASSERT_TRUE(in_u.is_success) << in_u.reason;
  EXPECT_NEAR(std::pow(in_u.boundary_flux.at(0).value(), 2) -
                std::pow(in_u.boundary_flux.at(1).value(), 2),
              0.2 * std::sqrt(M_PI), 3e-3);
  const Solved in_x = solve(
    {"Dimension=1", "Problem/Reaction=1e5*exp(-((x - 0.37)/1e-5)^2)", "Mesh/Fit layers=false"});
  EXPECT_NEAR(in_x.boundary_flux.at(1).value(), -0.37 * std::sqrt(M_PI), 1e-3);
}

TEST(Features, AMembraneAlongCurvedMeshLinesIsFitted)
{
  const Solved run = solve({"Mesh/Generator=hyper_shell", "Mesh/Arguments=0,0 : 0.5 : 1 : 8 : true",
                            "Problem/Reaction=0", "Problem/Dirichlet=0: 0; 1: 1",
                            "Problem/Diffusion=if(abs(sqrt(x^2+y^2) - 0.7) < 0.001, 1e-3, 1)"});
  EXPECT_NEAR(run.boundary_flux.at(1).value(),
              2 * M_PI / (std::log(2) + 999 * std::log(0.701 / 0.699)), 1e-4);
  EXPECT_LT(run.last().unknowns, 5000);
}

TEST(Features, AnInnerLayerInThreeDimensionsIsRefinedBySheets)
{
  const Solved run = solve({"Dimension=3", "Problem/Epsilon=1e-8", "Problem/Flux=0",
                            "Problem/Reaction=(z < 0.37) - u", "Stopping/Tolerance=1e-5",
                            "Output/Probes=0.3, 0.6, 0.3701"});
  ASSERT_TRUE(run.is_success);
  EXPECT_NEAR(run.probes[0], std::exp(-1.) / 2, 1e-5);
  EXPECT_GT(run.history.meshes.size(), 1);
  EXPECT_LT(run.last().unknowns, 20000);
}

TEST(Contrast, FluxesAreRightAcrossEightOrders)
{
  for (const std::string dim : {"1", "2", "3"})
    for (const double a : {1e-8, 1e8})
    {
      const Solved run = solve({"Dimension=" + dim, "Problem/Reaction=0", "Problem/Flux=0",
                                "Problem/Diffusion=if(x < 0.43, " + to_text(a) + ", 1)",
                                "Problem/Dirichlet=0: 5; 1: 6"});
      EXPECT_NEAR(run.boundary_flux.at(0).value() * (0.43 / a + 0.57), -1, 1e-6) << dim << " " << a;
      EXPECT_NEAR(run.boundary_flux.at(1).value() * (0.43 / a + 0.57), 1, 1e-6) << dim << " " << a;
    }
}

TEST(Contrast, AnInsulatorAndAConductorObeyKellersReciprocity)
{
  // Inverting a and turning the field by a right angle inverts the conductance of the square.
  const auto conductance = [](const std::string &a, const std::string &walls, const unsigned int id)
  {
    const Solved run =
      solve({"Problem/Reaction=0", "Problem/Flux=0", "Problem/Dirichlet=" + walls,
             "Problem/Diffusion=if(abs(x-0.5) < 0.2 & abs(y-0.5) < 0.1, " + a + ", 1)"});
    EXPECT_TRUE(run.is_success) << run.reason;
    return run.boundary_flux.at(id).value();
  };
  EXPECT_NEAR(conductance("1e-8", "0: 0; 1: 1", 1) * conductance("1e8", "2: 0; 3: 1", 3), 1, 1e-4);
}

TEST(Flows, TheBarOfAFluxHoldsTheRoundingThatAFlowCarries)
{
  // u is |x - c| plus a constant but for a thin corner at c, so both fluxes are epsilon.
  for (const double offset : {0., 1., 300.})
    for (const double epsilon : {1e-4, 2e-4, 5e-4})
      for (const std::string tolerance : {"1e-5", "1e-6", "1e-7"})
      {
        const Solved run =
          solve({"Dimension=1", "Problem/Epsilon=" + to_text(epsilon), "Problem/Reaction=ux^2 - 1",
                 "Problem/Dirichlet=" + to_text(offset) + " + 0.06*x",
                 "Stopping/Tolerance=" + tolerance});
        ASSERT_TRUE(run.is_success) << run.reason;
        for (const BoundaryId wall : {0, 1})
        {
          const double bar = run.boundary_flux_error_estimate.at(wall).value();
          EXPECT_NEAR(run.boundary_flux.at(wall).value(), epsilon, 2 * bar)
            << offset << " " << epsilon << " " << tolerance;
          EXPECT_LT(bar, 1e-5 * epsilon);
        }
      }
}

TEST(Degenerate, ThePLaplacianHasItsClosedForm)
{
  for (const double p : {1.05, 1.5, 4., 12.})
    for (const bool is_disc : {false, true})
    {
      const Options domain = is_disc ? Options{"Mesh/Generator=hyper_ball", "Output/Probes=0,0"}
                                     : Options{"Dimension=1", "Output/Probes=0.5"};
      const Solved run = solve(
        domain + Options{"Problem/Reaction=2", "Problem/Diffusion=s^(" + to_text(p / 2 - 1) + ")"});
      const double q = p / (p - 1);
      ASSERT_TRUE(run.is_success) << p << run.reason;
      EXPECT_NEAR(run.probes[0] * q, is_disc ? 1 : 0.5, 1e-3) << p;
      // At the solution, J is -1/q of the integral of f u.
      EXPECT_NEAR(run.last().energy.value() * q / (2 * run.integral.value()), -1, 1e-3) << p;
    }
}

TEST(Degenerate, AnIntegrableSingularityAtEitherWall)
{
  for (const std::string distance : {"x", "(1 - x)"})
  {
    const Solved run =
      solve({"Dimension=1", "Problem/Reaction=" + distance + "^-0.75", "Output/Probes=0.5"});
    ASSERT_TRUE(run.is_success) << run.reason;
    EXPECT_NEAR(run.probes[0], 3.2 * (0.5 - std::pow(0.5, 1.25)), 1e-5);
  }
}

TEST(Degenerate, ASmallExcessOfAFluxProblemIsNamed)
{
  const Solved run = solve({"Problem/Reaction=1", "Problem/Flux=-0.2499"});
  EXPECT_PRED_FORMAT2(testing::IsSubstring, "0.0004 more enters than leaves", run.notes);
  EXPECT_EQ(solve({"Problem/Reaction=1", "Problem/Flux=-0.25"}).notes.find("balance"),
            std::string::npos);
}

TEST(Stability, ASolutionThatOnlyCoarseMeshesHaveNeverPassesSilently)
{
  // The fold of Bratu's problem is at 3.5138307.
  for (const std::string tolerance : {"0.1", "1e-3"})
    for (const std::string degree : {"1", "4"})
    {
      const Solved run =
        solve({"Dimension=1", "Problem/Reaction=3.51384*exp(u)", "Discretization/Degree=" + degree,
               "Stopping/Tolerance=" + tolerance});
      EXPECT_EQ(run.status, Status::diverged);
      EXPECT_PRED_FORMAT2(testing::IsSubstring, "f grows with u, so there may be no solution",
                          run.reason);
    }
  const Solved before = solve({"Dimension=1", "Problem/Reaction=3.5*exp(u)"});
  EXPECT_TRUE(before.is_success);
  EXPECT_EQ(before.notes.find("nearly singular"), std::string::npos);
}

TEST(Stability, TheLastAllowedIterationSkipsNoCheck)
{
  unsigned int n_stopped = 0, n_converged = 0;
  for (unsigned int limit = 1; limit <= 36; ++limit)
  {
    const std::string setting = "Maximum iterations = " + std::to_string(limit);
    const Solved run = solve({"Stopping/" + setting}, "tests/inputs/nonlinear/steeper-wall.prm");
    ++(run.is_success ? n_converged : n_stopped);
    if (run.is_success)
      EXPECT_NEAR(run.probes[0], 1.54387366581, 1e-3) << setting;
    else
      EXPECT_PRED_FORMAT2(testing::IsSubstring, setting + " was reached on one mesh", run.reason);
  }
  EXPECT_GT(n_stopped, 0);
  EXPECT_GT(n_converged, 0);
}

TEST(Bound, OneThatCannotComeDownEndsTheRunEarly)
{
  const Solved run =
    solve({"Problem/Reaction=1", "Problem/Diffusion=[[1e6, 0], [0, 1]]", "Discretization/Degree=2",
           "Stopping/Tolerance=0.03", "Output/Certify=true"});
  EXPECT_EQ(run.status, Status::limit);
  EXPECT_PRED_FORMAT2(testing::IsSubstring, "cannot come down", run.reason);
  EXPECT_LT(run.last().unknowns, 20000);
}
} // namespace
} // namespace fixfem::test
