// The paper's method: one step in closed form, the estimators, the rates, the experiment.

#include "support.h"

namespace fixfem::test
{
namespace
{
/// The order of the error in the unknowns, over the last decade of them or the last few meshes.
double final_rate(const Solved &run, const std::size_t n_meshes)
{
  const MeshRecord &before = run.history.meshes.at(run.history.meshes.size() - 1 - n_meshes);
  return convergence_rate(before.error.value(), run.last().error.value(), before.unknowns,
                          run.last().unknowns)
    .value();
}

TEST(Method, OneStepMatchesTheClosedForms)
{
  const Options one_step = {"Problem/Reaction=1-u", "Iteration/Step size=0.5",
                            "Stopping/Maximum cycles=1", "Stopping/Maximum iterations=1"};
  const Options line = {"Dimension=1", "Output/Probes=0.5"}, squares = {"Output/Probes=0.5,0.5"},
                triangles = squares + Options{"Mesh/Cells=triangles"};
  const std::vector<std::tuple<Options, std::string, double, double, double>> cases = {
    {line, "2", 0.5300000000, 1.3567731326, 0.2093143569},
    {line, "0.01", 1.1696428571, 0.1036534979, 0.2680059111},
    {squares, "2", 0.5229591837, 1.1130952381, 0.2582679821},
    {squares, "0.01", 1.4072580645, 0.1511677959, 0.3513159074},
    {triangles, "2", 0.5204081633, 1.3705478323, 0.3673705586},
    {triangles, "0.01", 1.3064516129, 0.1393147593, 0.3229441000}};
  for (const auto &[mesh, epsilon, centre, eta_fp, eta] : cases)
    for (const std::string estimator : {"residual", "kelly residual"})
    {
      const Solved run =
        solve(one_step + mesh +
                Options{"Problem/Epsilon=" + epsilon, "Refinement/Estimator=" + estimator},
              "prm/paper.prm");
      EXPECT_NEAR(run.probes[0], centre, 1e-9);
      EXPECT_NEAR(run.last().eta_fp, eta_fp, 1e-9);
      EXPECT_NEAR(run.last().eta_fem, eta, 1e-7);
    }
}

TEST(Method, KellyAndOurFaceLoopAgreeWithHangingNodes)
{
  const std::vector<Options> meshes = {
    {"Discretization/Degree=1"},
    {"Discretization/Degree=3", "Problem/Epsilon=1e-7", "Mesh/Fit layers=false"},
    {"Discretization/Degree=4", "Mesh/Generator=hyper_ball"},
    {"Discretization/Degree=2", "Mesh/File=" + (root / "prm/channel.msh").string()},
    {"Dimension=3", "Discretization/Degree=2",
     "Mesh/File=" + (root / "tests/meshes/box.msh").string()}};
  for (const Options &mesh : meshes)
  {
    const Options common =
      Options{"Problem/Epsilon=0.01", "Problem/Reaction=1+3*x+y^2-u", "Refinement/Fraction=0.3",
              "Stopping/Tolerance=0", "Stopping/Maximum cycles=4"} +
      mesh;
    const Solved ours = solve(common + Options{"Refinement/Estimator=residual"}),
                 kelly = solve(common + Options{"Refinement/Estimator=kelly residual"});
    ASSERT_EQ(ours.last().unknowns, kelly.last().unknowns) << mesh.back();
    EXPECT_LT(ours.last().cells, 4 * ours.history.meshes[2].cells) << "no hanging nodes";
    EXPECT_NEAR(ours.last().eta_fem / kelly.last().eta_fem, 1, 1e-6) << mesh.back();
  }
}

TEST(Method, ManufacturedSolutionsConvergeAtTheOptimalRate)
{
  const std::array<std::string, 3> solutions = {"sin(3*x)", "sin(3*x)*exp(y)", "sin(2*x)*exp(y-z)"};
  for (unsigned int dim = 1; dim <= 3; ++dim)
    for (unsigned int degree = 1; degree <= (dim == 3 ? 2U : 4U); ++degree)
    {
      const Solved run = solve(
        {"Dimension=" + std::to_string(dim), "Discretization/Degree=" + std::to_string(degree),
         "Problem/Reaction=-u-u^3", "Problem/Exact solution=" + solutions[dim - 1],
         "Problem/Manufacture data=true", "Refinement/Marking=global", "Stopping/Tolerance=0",
         std::string("Stopping/Maximum cycles=") + (dim == 1   ? "6"
                                                    : dim == 2 ? "5"
                                                               : "4")});
      // Against the cells, since the boundary nodes bend the count of unknowns on small meshes.
      const MeshRecord &before = run.history.meshes[run.history.meshes.size() - 2];
      EXPECT_NEAR(convergence_rate(before.error.value(), run.last().error.value(), before.cells,
                                   run.last().cells)
                    .value(),
                  1. * degree / dim, 0.04)
        << dim << "D, degree " << degree;
    }
}

TEST(Method, TheHighestDegreeReproducesItsPolynomials)
{
  const Solved run = solve({"Discretization/Degree=10", "Problem/Exact solution=x^10-y^9*x",
                            "Problem/Manufacture data=true", "Stopping/Tolerance=1e-9"});
  EXPECT_EQ(run.history.meshes.size(), 1);
  EXPECT_LT(run.last().error.value(), 1e-11);
}

TEST(Method, AdaptivityRestoresTheRateOnTheLShape)
{
  for (const std::string cells : {"quadrilaterals", "triangles"})
    for (const unsigned int degree : {1, 2})
    {
      const Solved run =
        solve({"Mesh/Cells=" + cells, "Discretization/Degree=" + std::to_string(degree),
               "Stopping/Tolerance=0", "Stopping/Maximum unknowns=15000"},
              "prm/l-shape.prm");
      EXPECT_GT(final_rate(run, 4), 0.93 * degree / 2) << cells << " of degree " << degree;
    }
}

TEST(Method, ThePapersExperimentIsRobustInEpsilon)
{
  for (const std::string file : {"prm/paper.prm", "prm/paper-triangles.prm"})
    for (const int exponent : {0, 4, 8})
    {
      const nlohmann::json exact = reference("square-1e-" + std::to_string(exponent));
      const Solved run = solve({"Problem/Epsilon=" + exact["epsilon"].dump()}, file);
      const double error = energy_error(run.last(), exact);
      EXPECT_LT(error * std::sqrt(run.last().unknowns), 3.5) << file << " " << exponent;
      EXPECT_GT(run.last().estimate / error, 1.5) << file << " " << exponent;
      EXPECT_LT(run.last().estimate / error, 8) << file << " " << exponent;
      for (const StepRecord &step : run.history.steps)
        ASSERT_EQ(step.action == Action::iterate, step.eta_fp >= 0.5 * step.eta_fem);
    }
}

TEST(Method, AllIterationsFindTheSameSolution)
{
  const nlohmann::json exact = reference("square-1e-2");
  for (const std::string method : {"auto", "zarantonello", "anderson", "newton"})
    for (const std::string step : {"auto", "paper", "0.5"})
    {
      const Solved run =
        solve(pose(exact) + Options{"Iteration/Method=" + method, "Iteration/Step size=" + step,
                                    std::string("Iteration/Linear solver=") +
                                      (step == "0.5" ? "amg" : "direct")});
      EXPECT_EQ(run.status, Status::converged) << method << " " << step;
      EXPECT_LT(energy_error(run.last(), exact), 1.2 * run.last().estimate)
        << method << " " << step;
    }
}

TEST(Method, AutoTakesAtMostHalfThePapersSteps)
{
  const Options problem = pose(reference("square-1e-6")) + Options{"Stopping/Tolerance=1e-4"};
  const Solved fast = solve(problem),
               slow = solve(problem +
                            Options{"Iteration/Method=zarantonello", "Iteration/Step size=paper"});
  EXPECT_LE(2 * fast.history.steps.size(), slow.history.steps.size());
  EXPECT_LE(fast.last().iterations, fast.history.meshes[0].iterations);
}

TEST(Method, ATinyStepDoesNotPassForConvergence)
{
  const Solved run = solve({"Iteration/Method=zarantonello", "Iteration/Step size=1e-9",
                            "Stopping/Maximum iterations=20"});
  EXPECT_EQ(run.status, Status::limit);
  EXPECT_FALSE(run.is_success);
}

TEST(Method, ATooLongStepDiverges)
{
  const Solved run = solve({"Iteration/Method=zarantonello", "Iteration/Step size=5"});
  EXPECT_EQ(run.status, Status::diverged);
  EXPECT_PRED_FORMAT2(testing::IsSubstring, "step size", run.reason);
}

TEST(Method, EachStopRuleEndsTheRun)
{
  const Options uniform = {"Discretization/Degree=1", "Refinement/Marking=global",
                           "Stopping/Tolerance=0"};
  EXPECT_EQ(solve(uniform + Options{"Stopping/Maximum unknowns=81"}).last().unknowns, 81);
  EXPECT_EQ(solve(uniform + Options{"Stopping/Maximum cycles=2"}).last().cells, 16);
  EXPECT_EQ(solve(uniform + Options{"Stopping/Minimum cell size=0.1"}).last().cells, 256);
  const Solved absolute = solve({"Stopping/Tolerance=1e-6", "Stopping/Tolerance type=absolute"});
  EXPECT_LE(absolute.last().estimate, 1e-6);
  EXPECT_GT(absolute.history.meshes[absolute.history.meshes.size() - 2].estimate, 1e-6);
}

TEST(Method, EachMarkingRuleConvergesAndKeepsSymmetry)
{
  for (const std::string marking : {"doerfler", "maximum", "fixed number"})
  {
    const Solved run =
      solve(pose(reference("square-1e-2")) + Options{"Refinement/Marking=" + marking,
                                                     "Refinement/Coarsen fraction=0.02",
                                                     "Output/Probes=0.1,0.3;0.7,0.9"});
    EXPECT_EQ(run.status, Status::converged) << marking;
    EXPECT_NEAR(run.probes[0], run.probes[1], 1e-11) << marking;
  }
}

TEST(Method, Step6IsRefinedAsTheTutorialPrints)
{
  std::vector<std::size_t> cells, unknowns;
  for (const MeshRecord &mesh : solve({}, "prm/step-6.prm").history.meshes)
  {
    cells.push_back(mesh.cells);
    unknowns.push_back(mesh.unknowns);
  }
  EXPECT_EQ(cells, (std::vector<std::size_t>{20, 44, 92, 200, 440, 956, 1916, 3860}));
  EXPECT_EQ(unknowns, (std::vector<std::size_t>{89, 209, 449, 921, 2017, 4425, 8993, 18353}));
}

} // namespace
} // namespace fixfem::test
