#include "support.h"

namespace fixfem::test
{
namespace
{
/// The unknowns of the first mesh with E <= factor eps^(1/4).
std::size_t unknowns_for(const double factor, const nlohmann::json &exact,
                         const Options &options = {})
{
  for (const MeshRecord &mesh : solve(pose(exact) + options).history.meshes)
    if (energy_error(mesh, exact) <= factor * std::pow(exact["epsilon"].get<double>(), 0.25))
      return mesh.unknowns;
  return SIZE_MAX;
}

TEST(Layers, TakeAFewThousandUnknownsForEveryEpsilon)
{
  for (int exponent = 0; exponent <= 8; ++exponent)
    EXPECT_LE(unknowns_for(1e-3, reference("square-1e-" + std::to_string(exponent))), 2000)
      << exponent;
  EXPECT_LE(unknowns_for(1e-3, reference("square-1e-8"), {"Discretization/Degree=4"}), 6000);
  EXPECT_LE(unknowns_for(1e-5, reference("square-1e-8"), {"Stopping/Tolerance=5e-6"}), 20000);
  EXPECT_LE(solve({paper_reaction, "Problem/Epsilon=1e-12"}).last().unknowns,
            2 * solve({paper_reaction, "Problem/Epsilon=1e-8"}).last().unknowns);
}

TEST(Layers, AnisotropicCutsAloneFindThem)
{
  EXPECT_LE(unknowns_for(1e-3, reference("square-1e-8"), {"Mesh/Fit layers=false"}), 40000);
}

TEST(Layers, AreFittedOnCurvedAndUnstructuredMeshes)
{
  // The layer of the paper's f displaces 1.36185 sqrt(eps) for each length of wall, by the 1D
  // reference.
  const double displacement = (1 - reference("interval-1e-08")["integral"].get<double>()) / 2;
  const std::vector<std::tuple<std::string, double, double>> domains = {
    {"Mesh/Generator=hyper_ball", M_PI, 2 * M_PI},
    {"Mesh/Generator=hyper_L", 3, 8},
    {"Mesh/File=" + (root / "tests/meshes/plate-41.msh").string(), 1, 4}};
  for (const auto &[mesh, area, perimeter] : domains)
  {
    const Solved run = solve({paper_reaction, "Problem/Epsilon=1e-8", mesh});
    EXPECT_EQ(run.status, Status::converged) << mesh;
    EXPECT_LE(run.last().unknowns, 60000) << mesh;
    EXPECT_NEAR((area - run.integral.value()) / (perimeter * displacement), 1, 1e-3) << mesh;
  }
}

TEST(Layers, AreFittedIn3D)
{
  const Solved ball =
    solve({"Dimension=3", "Mesh/Generator=hyper_ball", "Problem/Epsilon=1e-4",
           "Problem/Reaction=-u", "Problem/Dirichlet=1", "Stopping/Tolerance=1e-2"});
  EXPECT_EQ(ball.history.meshes.size(), 1);
  EXPECT_NEAR(ball.integral.value() / (4 * M_PI / 3 * 0.03 * 0.99), 1, 1e-4);
  const Solved tetrahedra =
    solve({"Dimension=3", "Mesh/File=" + (root / "tests/meshes/box.msh").string(),
           "Problem/Epsilon=1e-8", "Discretization/Degree=2", "Stopping/Maximum cycles=1"});
  EXPECT_NEAR((1 - tetrahedra.integral.value()) / 6e-4, 1, 2e-2);
}

TEST(Layers, OnlyWallsWithAThinLayerAreFitted)
{
  const auto first_cells = [](const Options &options)
  {
    return solve(options + Options{"Mesh/Initial refinement=1", "Stopping/Maximum cycles=1"})
      .last()
      .cells;
  };
  EXPECT_EQ(first_cells({"Problem/Epsilon=0.1"}), 4);
  EXPECT_EQ(first_cells({"Problem/Epsilon=1e-8", "Problem/Dirichlet=1"}), 4);
  const std::size_t along_one_axis = first_cells({"Dimension=1", "Problem/Epsilon=1e-8"});
  EXPECT_GT(along_one_axis, 4);
  EXPECT_EQ(first_cells({"Problem/Epsilon=1e-8", "Problem/Flux=2, 3: 0"}), 2 * along_one_axis);
}

TEST(Layers, TheEstimateIsCloseToTheErrorForEveryEpsilon)
{
  for (const unsigned int dim : {1, 2})
    for (const std::string epsilon : {"1", "1e-2", "1e-4", "1e-6", "1e-8", "1e-10", "1e-12"})
    {
      const Solved run = solve({"Dimension=" + std::to_string(dim), "Problem/Epsilon=" + epsilon,
                                layer_solution(dim), "Problem/Manufacture data=true"});
      ASSERT_EQ(run.status, Status::converged) << dim << "D " << epsilon;
      for (const MeshRecord &mesh : run.history.meshes)
      {
        EXPECT_GT(mesh.effectivity.value(), 0.8) << dim << "D " << epsilon;
        EXPECT_LT(mesh.effectivity.value(), 5) << dim << "D " << epsilon;
      }
    }
}

TEST(Layers, ThinCellsDoNotHideAnErrorAlongTheWall)
{
  const std::string wave = "Problem/Exact solution=exp(-x/sqrt(eps))*cos(4*y)";
  for (const Options &problem :
       std::vector<Options>{{wave},
                            {wave, "Problem/Flux=0"},
                            {wave, "Problem/Flux=-u"},
                            {wave, "Problem/Flux=-1e4*u"},
                            {"Problem/Exact solution=(1+x/sqrt(eps)*cos(7*y))*exp(-x/sqrt(eps))"}})
    for (const auto &[degree, tolerance] :
         {std::pair{"1", "2e-2"}, std::pair{"2", "1e-3"}, std::pair{"4", "1e-6"}})
    {
      const Solved run =
        solve(problem + Options{"Problem/Epsilon=1e-8", "Problem/Manufacture data=true",
                                std::string("Discretization/Degree=") + degree,
                                std::string("Stopping/Tolerance=") + tolerance});
      ASSERT_EQ(run.status, Status::converged) << problem.back() << ", degree " << degree;
      EXPECT_GT(run.last().effectivity.value(), 0.8) << problem.back() << ", degree " << degree;
      EXPECT_LT(run.last().effectivity.value(), 5) << problem.back() << ", degree " << degree;
    }
}

TEST(Layers, GapsBetweenCurvedCellsCountInTheEstimate)
{
  for (const std::string wall : {"Problem/Dirichlet=0", "Problem/Flux=0"})
  {
    const Solved run = solve({"Mesh/Generator=hyper_ball", "Problem/Epsilon=1e-8", wall,
                              "Problem/Exact solution=1+exp((x^2+y^2-1)/2/sqrt(eps))",
                              "Problem/Manufacture data=true", "Stopping/Tolerance=1e-6"});
    ASSERT_EQ(run.status, Status::converged) << wall;
    EXPECT_GT(run.last().effectivity.value(), 0.8) << wall;
  }
}

TEST(Layers, AStiffRobinWallMayMeetADirichletWall)
{
  // At a distance r from the corner, the angle t from the Dirichlet wall has u = 1 - 2 t/pi,
  // if r is far above the wall's own length 1e-6 and far below the layer's width.
  for (const std::string reaction : {"0", "-u"})
  {
    const Solved run = solve({"Problem/Reaction=" + reaction, "Problem/Dirichlet=0: 1",
                              "Problem/Flux=-1e6*u", "Output/Probes=1e-3,1e-3"});
    ASSERT_EQ(run.status, Status::converged);
    EXPECT_LT(run.last().unknowns, 10000);
    EXPECT_NEAR(run.probes[0], 0.5, 2e-3);
  }
}

TEST(Layers, MultigridIterationsStayBounded)
{
  for (const std::string epsilon : {"1", "1e-4", "1e-10"})
    for (const std::string refinement : {"3", "5"})
    {
      const Solved run =
        solve({"Problem/Epsilon=" + epsilon, "Mesh/Initial refinement=" + refinement,
               "Iteration/Linear solver=amg", "Stopping/Maximum cycles=1"});
      EXPECT_GT(run.last().linear_iterations, 0);
      EXPECT_LE(run.last().linear_iterations, 25);
    }
}
} // namespace
} // namespace fixfem::test
