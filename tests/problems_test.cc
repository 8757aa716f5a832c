// Right answers with nothing set but the problem, the mesh and the tolerance.

#include "support.h"

namespace fixfem::test
{
namespace
{
class Reference : public testing::TestWithParam<std::string>
{
};

TEST_P(Reference, IsMetInIntegralAndProbes)
{
  const nlohmann::json exact = reference(GetParam());
  const bool is_3d = exact["probes"][0]["point"].size() == 3;
  const double accuracy = is_3d ? 1e-3 : 1e-4;
  const Solved run =
    solve(pose(exact) + Options{is_3d ? "Stopping/Tolerance=1e-2" : "Stopping/Tolerance=1e-5"});
  ASSERT_EQ(run.status, Status::converged);
  EXPECT_NEAR(run.integral.value() / exact["integral"].get<double>(), 1, accuracy);
  EXPECT_NEAR(run.last().energy.value() / exact["energy"].get<double>(), 1, accuracy);
  for (std::size_t i = 0; i < run.probes.size(); ++i)
    EXPECT_NEAR(run.probes[i] / exact["probes"][i]["value"].get<double>(), 1, accuracy);
}

INSTANTIATE_TEST_SUITE_P(Problems, Reference,
                         testing::Values("square-1e-0", "square-1e-1", "square-1e-2", "square-1e-3",
                                         "interval-1e+00", "interval-1e-08", "cube-1e-2",
                                         "disc-1e-4", "L-cubic", "bratu", "poisson-boltzmann",
                                         "michaelis-menten"));

TEST(Problems, GouyChapmanHasItsProfileAndWallFlux)
{
  const Solved run =
    solve({"Dimension=1", "Problem/Epsilon=1e-4", "Problem/Reaction=-sinh(u)",
           "Problem/Dirichlet=0: 4; 1: 0", "Stopping/Tolerance=1e-6", "Output/Probes=0.01"});
  EXPECT_NEAR(run.probes[0], 4 * std::atanh(std::tanh(1) * std::exp(-1)), 1e-5);
  EXPECT_NEAR(run.boundary_flux.at(0).value(), 0.01 * 2 * std::sinh(2), 1e-8);
}

TEST(Problems, BratuIsSolvedUpToItsFoldAndNotBeyond)
{
  EXPECT_NEAR(solve({"Dimension=1", "Problem/Reaction=exp(u)", "Stopping/Tolerance=1e-6",
                     "Output/Probes=0.5"})
                .probes[0],
              0.1405392144, 1e-6);
  for (const auto &[dim, below, above] :
       {std::tuple{"1", "3.51", "3.52"}, std::tuple{"2", "6.8", "6.82"}})
  {
    EXPECT_EQ(
      solve({std::string("Dimension=") + dim, std::string("Problem/Reaction=exp(u)*") + below})
        .status,
      Status::converged);
    EXPECT_FALSE(
      solve({std::string("Dimension=") + dim, std::string("Problem/Reaction=exp(u)*") + above})
        .is_success);
  }
}

TEST(Problems, ProblemsWithoutASolutionDoNotConverge)
{
  for (const Options &problem :
       std::vector<Options>{{"Problem/Reaction=1", "Problem/Flux=0"},
                            {"Problem/Reaction=30*u+1"},
                            {"Problem/Reaction=1+exp(-u)", "Problem/Flux=0"},
                            {"Problem/Reaction=u^2+200"}})
    EXPECT_FALSE(solve(problem).is_success) << problem[0];
}

TEST(Problems, NonlinearFluxesAndDiffusionConvergeWithAnHonestEstimate)
{
  const std::vector<Options> problems = {
    {"Problem/Flux=0, 3: 2-u^4"},
    {"Problem/Flux=-u", "Problem/Reaction=0"},
    {"Problem/Diffusion=2+1/(1+s)"},
    {"Problem/Diffusion=1/sqrt(1+s)"},
    {"Problem/Diffusion=1e-3*(1+x*y)", "Problem/Reaction=0"},
    {"Problem/Diffusion=1e3"},
    {"Problem/Diffusion=s+0.01"},
    {"Mesh/Generator=hyper_ball", "Problem/Flux=1-u"},
    {"Mesh/Generator=hyper_shell", "Mesh/Arguments=0,0:0.5:1:8:true", "Problem/Flux=1: 0"},
    {"Mesh/Generator=hyper_ball", "Mesh/Cells=triangles"}};
  for (const Options &problem : problems)
  {
    const Solved run = solve(Options{"Problem/Exact solution=2+sin(x+y^2)",
                                     "Problem/Manufacture data=true", "Stopping/Tolerance=5e-4"} +
                             problem);
    ASSERT_EQ(run.status, Status::converged) << problem.back() << ": " << run.reason;
    EXPECT_GT(run.last().effectivity.value(), 0.6) << problem.back();
  }
}

TEST(Problems, ACoefficientThatJumpsOnFacesIsSolvedExactly)
{
  const Solved run =
    solve({"Problem/Reaction=0", "Problem/Diffusion=if(x<0.5,1,9)", "Problem/Dirichlet=0: 0; 1: 1",
           "Problem/Flux=0", "Output/Probes=0.5,0.3"});
  EXPECT_EQ(run.history.meshes.size(), 1);
  EXPECT_NEAR(run.probes[0], 0.9, 1e-6);
  EXPECT_NEAR(run.boundary_flux.at(1).value(), 1.8, 1e-5);
}

TEST(Problems, FluxesOfMeetingWallsAreToldApart)
{
  // u = x^2 y has du/dn = 0, 2y, -x^2, x^2 on the four sides.
  const Solved run = solve(
    {"Problem/Exact solution=x^2*y", "Problem/Manufacture data=true", "Discretization/Degree=2"});
  const std::array fluxes = {0., 1., -1. / 3, 1. / 3};
  for (BoundaryId id = 0; id < 4; ++id)
    EXPECT_NEAR(run.boundary_flux.at(id).value(), fluxes[id], 1e-10);
}

TEST(Problems, TheEnergyHasTheTermsOfFluxAndDiffusion)
{
  // u = x solves this; J = (s + s^2/2)/2 - (3 u - u^2/2) at s = u = 1.
  const Solved run = solve({"Dimension=1", "Problem/Reaction=0", "Problem/Diffusion=1+s",
                            "Problem/Flux=1: 3-u", "Stopping/Tolerance=1e-8"});
  EXPECT_NEAR(run.last().energy.value(), 0.75 - 2.5, 1e-12);
}

TEST(Problems, ASmallSourceIsNotOverlooked)
{
  // With no flux the integral of u is that of the source.
  for (const auto &[source, mass] : {std::pair{"if((x-0.37)^2+(y-0.63)^2<1e-4, 1, 0)", M_PI * 1e-4},
                                     std::pair{"exp(-1e6*((x-0.37)^2+(y-0.63)^2))", M_PI * 1e-6}})
  {
    const Solved run = solve(
      {std::string("Problem/Reaction=-u+") + source, "Problem/Flux=0", "Stopping/Tolerance=1e-2"});
    EXPECT_EQ(run.status, Status::converged) << source;
    EXPECT_NEAR(run.integral.value() / mass, 1, 2e-2) << source;
  }
}

TEST(Problems, IteratesDoNotCrossASingularityOfTheRateLaw)
{
  // The first integral of eps u'' = u/(K + u) gives the flux at a wall with u = 1.
  const Solved uptake =
    solve({"Dimension=1", "Problem/Epsilon=1e-4", "Problem/Reaction=-u/(0.01+u)",
           "Problem/Dirichlet=1", "Problem/Initial guess=1"});
  EXPECT_NEAR(uptake.boundary_flux.at(0).value(), std::sqrt(2e-4 * (1 - 0.01 * std::log(101))),
              1e-7);
  EXPECT_NEAR(solve({"Problem/Reaction=-100*sqrt(u)"}, "tests/inputs/dead-core.prm").probes[0],
              0.256019, 1e-5);
}

TEST(Problems, EvenPowersDoNotRunAway)
{
  // The flux at the wall is sqrt(2 eps |F(wall) - F(interior)|), where F' = f.
  const Solved radiation = solve({"Dimension=1", "Problem/Epsilon=1e-2",
                                  "Problem/Reaction=300^4-u^4", "Problem/Dirichlet=1000"});
  ASSERT_EQ(radiation.status, Status::converged);
  EXPECT_NEAR(radiation.boundary_flux.at(0).value() /
                std::sqrt(2e-2 * ((1e15 - std::pow(300, 5)) / 5 - 700 * std::pow(300, 4))),
              1, 1e-5);
  const Solved dimers = solve(
    {"Dimension=1", "Problem/Epsilon=1e-8", "Problem/Reaction=-u^2", "Problem/Dirichlet=100"});
  ASSERT_EQ(dimers.status, Status::converged);
  EXPECT_NEAR(dimers.boundary_flux.at(0).value() / std::sqrt(2e-8 * 1e6 / 3), 1, 1e-5);
}

TEST(Problems, CornersOfThinLayersObeyTheMaximumPrinciple)
{
  for (const std::string epsilon : {"1e-8", "1e-12"})
  {
    const Solved run =
      solve({"Problem/Epsilon=" + epsilon, "Problem/Reaction=300^4-u^4", "Problem/Dirichlet=1000"});
    ASSERT_EQ(run.status, Status::converged);
    EXPECT_NEAR(run.minimum.value(), 300, 1);
    EXPECT_NEAR(run.maximum.value(), 1000, 1);
  }
}

TEST(Problems, LayersThatEndInAPowerLawAreResolved)
{
  // Off a flat wall, eps u'' = u^n has u = (1 + k x)^(2/(1-n)) with k = (n-1)/sqrt(2 (n+1) eps).
  for (const double n : {1.5, 2., 3.})
  {
    const Solved run = solve({"Problem/Epsilon=1e-12", "Problem/Reaction=-u^" + to_text(n),
                              "Problem/Dirichlet=1", "Output/Probes=1e-5,0.5"});
    ASSERT_EQ(run.status, Status::converged);
    EXPECT_LT(run.last().unknowns, 60000);
    EXPECT_NEAR(run.probes[0], std::pow(1 + 10 * (n - 1) / std::sqrt(2 * (n + 1)), 2 / (1 - n)),
                1e-4);
  }
}

TEST(Problems, IteratesDoNotCrossAPoleOfTheFlux)
{
  // u is linear, and its value v at the right end solves eps (1 - v) = v/(K + v).
  const Solved run =
    solve({"Dimension=1", "Problem/Epsilon=1e-3", "Problem/Reaction=0", "Problem/Dirichlet=0: 1",
           "Problem/Flux=-u/(0.01+u)", "Output/Probes=1", "Stopping/Tolerance=1e-8"});
  ASSERT_EQ(run.status, Status::converged);
  const double b = 1e3 - 0.99;
  EXPECT_NEAR(run.probes[0], (std::sqrt(b * b + 0.04) - b) / 2, 1e-8);
}

TEST(Problems, TheDefaultGuessGivesWayWhereTheRateLawIsSingular)
{
  const Solved logarithm = solve({"Dimension=1", "Problem/Epsilon=1e-4", "Problem/Reaction=-log(u)",
                                  "Problem/Dirichlet=3", "Output/Probes=0.5"});
  ASSERT_EQ(logarithm.status, Status::converged);
  EXPECT_NEAR(logarithm.probes[0], 1, 1e-4);
  EXPECT_NEAR(logarithm.boundary_flux.at(0).value(), std::sqrt(2e-4 * (3 * std::log(3) - 2)), 1e-6);
  EXPECT_PRED_FORMAT2(testing::IsSubstring, "starts from u = 3", logarithm.notes);

  // The heat that an almost constant source makes leaves through the two walls.
  const Solved arrhenius = solve(
    {"Dimension=1", "Problem/Reaction=1e4*exp(-5000/u)", "Problem/Flux=300-u", "Output/Probes=0"});
  ASSERT_EQ(arrhenius.status, Status::converged);
  EXPECT_NEAR(arrhenius.probes[0], 300 + 1e4 * std::exp(-50. / 3) / 2, 1e-6);
}

TEST(Problems, AnUnstableZeroGuessNeedsNoFrontToCrossTheDomain)
{
  const Solved constant =
    solve({"Problem/Epsilon=1e-12", "Problem/Reaction=u*(1-u)", "Problem/Dirichlet=1"});
  EXPECT_EQ(constant.status, Status::converged);
  EXPECT_NEAR(constant.minimum.value(), 1, 1e-9);
  const Solved layer = solve({"Problem/Epsilon=1e-12", "Problem/Reaction=u-u^3",
                              "Problem/Dirichlet=-0.5", "Output/Probes=1e-6,0.5"});
  ASSERT_EQ(layer.status, Status::converged);
  EXPECT_LT(layer.last().unknowns, 10000);
  EXPECT_NEAR(layer.probes[0], -std::tanh(std::atanh(0.5) + std::sqrt(0.5)), 1e-3);
}

TEST(Problems, ContradictedConstantsGetAWarning)
{
  EXPECT_PRED_FORMAT2(testing::IsSubstring, "Lipschitz constant: f contradicts",
                      solve({"Problem/Reaction=1-3*u", "Iteration/Lipschitz constant=1"}).notes);
  EXPECT_PRED_FORMAT2(testing::IsSubstring, "Monotonicity constant: f contradicts",
                      solve({"Iteration/Monotonicity constant=2"}).notes);
  EXPECT_EQ(solve({"Iteration/Monotonicity constant=1", "Iteration/Lipschitz constant=1"}).notes,
            "");
}

TEST(Inputs, DeadCore)
{
  const Solved run = solve({}, "tests/inputs/dead-core.prm");
  EXPECT_EQ(run.status, Status::converged);
  EXPECT_NEAR(run.probes[0], 0.256019, 1e-5);
  EXPECT_NEAR(run.probes[1], 0, 1e-4);
}

TEST(Inputs, FluxOnly)
{
  const Solved run = solve({}, "tests/inputs/flux-only.prm");
  EXPECT_EQ(run.status, Status::converged);
  EXPECT_LE(run.history.meshes.size(), 2);
  EXPECT_NEAR(run.minimum.value(), 2, 1e-9);
  EXPECT_NEAR(run.maximum.value(), 2, 1e-9);
}

TEST(Inputs, InnerLayer)
{
  const Solved run = solve({}, "tests/inputs/inner-layer.prm");
  EXPECT_EQ(run.status, Status::converged);
  EXPECT_LT(run.last().unknowns, 20000);
  EXPECT_NEAR(run.probes[0], 0.5, 5e-4);
  EXPECT_NEAR(run.probes[1], 0.743291, 5e-4);
}

TEST(Inputs, OtherUnits)
{
  const Solved scaled = solve({}, "tests/inputs/other-units.prm"),
               plain = solve(pose(reference("square-1e-6")));
  EXPECT_NEAR(scaled.integral.value(), 0.9945626189, 1e-6);
  EXPECT_EQ(scaled.last().unknowns, plain.last().unknowns);
  EXPECT_EQ(scaled.history.steps.size(), plain.history.steps.size());
}

TEST(Inputs, StrongWall)
{
  const Solved run = solve({}, "tests/inputs/strong-wall.prm");
  EXPECT_EQ(run.status, Status::converged);
  EXPECT_NEAR(run.probes[0], 5.99132, 1e-5);
  EXPECT_NEAR(run.probes[1], 1.54372, 1e-5);
}

TEST(Examples, CatalystPellet)
{
  EXPECT_NEAR(solve({}, "prm/catalyst-pellet.prm").integral.value() / (4 * M_PI / 3),
              0.6 * (1 / std::tanh(5) - 0.2), 1e-5);
}

TEST(Examples, Oxygen)
{
  const Solved run = solve({}, "prm/oxygen.prm");
  EXPECT_NEAR(run.probes[0], 0.8284832904, 1e-4);
  EXPECT_NEAR(run.probes[1], 0.9509457985, 1e-4);
}

TEST(Examples, PoissonBoltzmannBratuAndLayer)
{
  EXPECT_NEAR(solve({}, "prm/poisson-boltzmann.prm").probes[0],
              reference("poisson-boltzmann")["probes"][1]["value"], 1e-4);
  EXPECT_NEAR(solve({}, "prm/bratu.prm").probes[0], reference("bratu")["probes"][0]["value"], 1e-5);
  EXPECT_NEAR(solve({}, "prm/layer.prm").integral.value(), reference("square-1e-8")["integral"],
              1e-6);
}

TEST(Examples, AllenCahn)
{
  const Solved run = solve({}, "prm/allen-cahn.prm");
  EXPECT_NEAR(run.probes[0], std::tanh(0.05 / std::sqrt(0.002)), 5e-4);
  EXPECT_PRED_FORMAT2(testing::IsSubstring, "may not be unique", run.notes);
}

TEST(Examples, Channel)
{
  // A flat layer takes in sqrt(eps) for each length of wall; the two corners add O(eps).
  EXPECT_NEAR(solve({}, "prm/channel.prm").boundary_flux.at(1).value(), 1e-3 * std::hypot(0.3, 0.8),
              2e-6);
}

TEST(Examples, Step15HasTheTutorialsValues)
{
  // These are from deal.II's step-15 on its eighth mesh, where they still change by up to 2e-3.
  const Solved surface = solve(
    {"Stopping/Maximum cycles=4", "Output/Probes=0.5,0.5; -0.5,-0.5; 0.845,0"}, "prm/step-15.prm");
  ASSERT_TRUE(surface.is_success);
  EXPECT_NEAR(surface.probes[0], 0.40465, 1e-2);
  EXPECT_NEAR(surface.probes[0], -surface.probes[1], 1e-6);
  EXPECT_NEAR(surface.probes[2], 0.15717, 1e-2);
}

TEST(Examples, Step15FindsScherksMinimalSurface)
{
  const Solved surface = solve(
    {"Problem/Dirichlet=log(cos(y)/cos(x))", "Stopping/Maximum cycles=3", "Output/Probes=0.7,0.1"},
    "prm/step-15.prm");
  EXPECT_NEAR(surface.probes.at(0), std::log(std::cos(0.1) / std::cos(0.7)), 1e-4);
}

TEST(Examples, Step66HasItsClosedForm)
{
  EXPECT_NEAR(solve({}, "prm/step-66.prm").probes[0], std::log(8 * (3 - std::sqrt(8))), 1e-9);
}
} // namespace
} // namespace fixfem::test
