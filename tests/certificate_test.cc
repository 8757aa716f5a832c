#include "support.h"

#include <random>

namespace fixfem::test
{
namespace
{
const Options certified = {"Output/Certify=true", "Problem/Manufacture data=true"};

TEST(Certificate, IsNeverBelowTheError)
{
  std::mt19937 random(5);
  const auto pick = [&](const Options &choices) { return choices[random() % choices.size()]; };
  for (int i = 0; i < 120; ++i)
  {
    const unsigned int dim = i % 10 == 9 ? 3 : 1 + i % 2;
    std::string smooth = "Problem/Exact solution=" + pick({"1", "-3", "0.01"});
    for (unsigned int k = 0; k < dim; ++k)
      smooth += replace_all(pick({"*sin(pi*X)", "*sin(3*pi*X)", "*X*(1-X)*exp(2*X)"}), "X",
                            std::string(1, "xyz"[k]));
    const Options problem = {
      "Dimension=" + std::to_string(dim),
      pick({smooth, layer_solution(dim)}),
      "Problem/Epsilon=1e-" + std::to_string(random() % 11),
      "Discretization/Degree=" + std::to_string(1 + random() % (dim == 3 ? 2 : 4)),
      "Problem/Reaction=" +
        pick({"-u", "-7*u-u^3", "-sinh(u)", "(1-u)/(1+exp(-(u-1)^2))", "-u^3", "0", "-(1+x)*u"}),
      "Problem/Diffusion=" + pick({"1", "1", "0.3+x", "4"}),
      "Problem/Flux=" + pick({"", "", "1: 0", "0: -2*u"}),
      "Discretization/Norm weight=" + pick({"auto", "1", "10"}),
      "Mesh/Fit layers=" + pick({dim == 3 ? "false" : "true", "false"}),
      "Stopping/Tolerance=0",
      "Stopping/Maximum cycles=" + pick({"1", "2", dim == 3 ? "1" : "5"}),
      "Stopping/Maximum iterations=" + pick({"1", "2", "100"})};
    const Solved run = solve(certified + problem);
    ASSERT_TRUE(run.bound) << join(problem, "; ") << ": " << run.bound_note << " " << run.reason;
    EXPECT_GE(run.bound.value(), run.last().error.value()) << join(problem, "; ");
  }
}

TEST(Certificate, HoldsAndIsCloseOnMixedDegrees)
{
  const std::string peak = "Problem/Exact solution=64*x*(1-x)*exp(-40*(x-0.3)^2)";
  for (const Options &problem : std::vector<Options>{
         {"Dimension=1", peak, "Stopping/Tolerance=1e-7"},
         {peak + "*y*(1-y)*exp(-90*(y-0.6)^2)", "Stopping/Tolerance=1e-4"},
         {"Dimension=3", peak + "*y*(1-y)*z*(1-z)*exp(-9*y*z)", "Stopping/Tolerance=1e-2"},
         {layer_solution(2), "Problem/Epsilon=1e-8", "Stopping/Tolerance=1e-5"},
         {layer_solution(2), "Problem/Epsilon=1e-5", "Mesh/Fit layers=false"}})
  {
    const Solved run = solve(certified + problem + Options{"Discretization/Degree=adaptive"});
    ASSERT_TRUE(run.is_success && run.bound) << join(problem, "; ") << ": " << run.reason;
    EXPECT_LT(run.last().lowest_degree, run.last().degree) << join(problem, "; ");
    EXPECT_GE(run.bound.value(), run.last().error.value()) << join(problem, "; ");
    EXPECT_LE(run.bound.value(), 5 * run.last().error.value()) << join(problem, "; ");
  }
}

TEST(Certificate, IsSharpForLinearReactions)
{
  for (const unsigned int dim : {1, 2})
    for (const std::string epsilon : {"1", "1e-4", "1e-10"})
      for (const std::string degree : {"1", "2", "3", "4"})
      {
        const Solved run =
          solve(certified + Options{"Dimension=" + std::to_string(dim),
                                    "Problem/Epsilon=" + epsilon, "Discretization/Degree=" + degree,
                                    layer_solution(dim), "Stopping/Maximum unknowns=2000"});
        EXPECT_LE(run.bound.value() / run.last().error.value(), 1.5)
          << dim << "D " << epsilon << " " << degree;
      }
}

TEST(Certificate, StopsTheRunOnThePapersExample)
{
  for (int exponent = 0; exponent <= 8; ++exponent)
  {
    const nlohmann::json exact = reference("square-1e-" + std::to_string(exponent));
    const Solved run = solve(pose(exact) + Options{"Output/Certify=true"});
    EXPECT_EQ(run.reason, "the certified bound meets the tolerance");
    EXPECT_LE(run.bound.value() / energy_error(run.last(), exact), 2.5) << exponent;
  }
}

TEST(Certificate, HoldsOnTrianglesDistortedCellsAndIn3D)
{
  const std::string plate = "Mesh/File=" + (root / "tests/meshes/plate-41.msh").string();
  for (const Options &mesh : std::vector<Options>{{"Mesh/Cells=triangles", "Problem/Flux=1: 0"},
                                                  {plate, "Problem/Flux=12: -u"},
                                                  {"Dimension=3", "Discretization/Degree=2",
                                                   "Mesh/Initial refinement=3", layer_solution(3)}})
  {
    const Solved run = solve(
      certified +
      Options{layer_solution(2), "Problem/Epsilon=0.01", "Stopping/Maximum unknowns=2000"} + mesh);
    EXPECT_GE(run.bound.value(), run.last().error.value()) << mesh[0];
    EXPECT_LE(run.bound.value(), 3 * run.last().error.value()) << mesh[0];
  }
}

TEST(Certificate, StaysSharpWhereTheRateLawIsContinued)
{
  const Options wall = {"Problem/Dirichlet=1", "Output/Certify=true"};
  const Solved uptake = solve(wall + Options{"Problem/Reaction=-u/(1+u)", "Problem/Epsilon=1e-8"});
  EXPECT_LT(uptake.bound.value(), 5 * uptake.last().estimate);
  EXPECT_TRUE(solve(wall + Options{"Problem/Reaction=-u^2", "Problem/Epsilon=1e-2"}).bound);
}

TEST(Certificate, SaysWhichAssumptionFails)
{
  const std::vector<std::pair<Options, std::string>> cases = {
    {{"Problem/Reaction=exp(u)"}, "not monotone"},
    {{"Mesh/Generator=hyper_ball"}, "curved boundary"},
    {{"Problem/Dirichlet=sin(3*x)"}, "Dirichlet data"},
    {{"Problem/Reaction=1-u+if(u>0.03,1e-3,0)", "Stopping/Tolerance=0.1"}, "continuous"},
    {{"Problem/Reaction=1", "Problem/Flux=-u"}, "Friedrichs"}};
  for (const auto &[problem, cause] : cases)
  {
    const Solved run = solve(problem + Options{"Output/Certify=true"});
    EXPECT_EQ(run.status, Status::converged) << cause;
    EXPECT_FALSE(run.bound) << cause;
    EXPECT_PRED_FORMAT2(testing::IsSubstring, cause, run.bound_note);
  }
}

using Tracking = InDirectory;

TEST_F(Tracking, EveryInequalityHoldsAtEveryStep)
{
  ASSERT_EQ(run(command(root / "prm/tracking.prm")).status, 0);
  for (int i = 1; i <= 6; ++i)
  {
    const auto rows = read_csv("output/run-00" + std::to_string(i) + "/tracking.csv");
    EXPECT_EQ(rows.size(), 40);
    for (const auto &row : rows)
      for (const auto &[value, bound] : {std::pair{"distance", "distance_bound"},
                                         {"error", "a_priori_bound"},
                                         {"error", "a_posteriori_bound"},
                                         {"residual", "residual_bound"}})
      {
        EXPECT_GT(std::stod(row.at(value)), 0);
        EXPECT_LE(std::stod(row.at(value)), std::stod(row.at(bound)))
          << "run " << i << ", step " << row.at("step") << ", " << bound;
      }
  }
}
} // namespace
} // namespace fixfem::test
