#include "support.h"

namespace fixfem::test
{
namespace
{
using MeshFiles = InDirectory;

std::string fixture(const std::string &name)
{
  return "Mesh/File=" + (root / "tests/meshes" / name).string();
}

TEST_F(MeshFiles, AllFormatsGiveTheClosedForm)
{
  // -u'' = -u with u(0) = 1 and u(1) = 0.
  for (const std::string name : {"plate-22.msh", "plate-22-binary.msh", "plate-41.msh",
                                 "plate-41-binary.msh", "plate.vtk", "plate.inp"})
    for (const std::string cells : {"quadrilaterals", "triangles"})
    {
      const bool has_names = name.find(".msh") != std::string::npos;
      const Solved run = solve(
        {fixture(name), "Mesh/Cells=" + cells, "Problem/Reaction=-u",
         std::string("Problem/Dirichlet=12: 0; ") + (has_names ? "inlet: 1" : "11: 1"),
         has_names ? "Problem/Flux=side walls: 0" : "Problem/Flux=0", "Output/Probes=0.25,0.6"});
      EXPECT_NEAR(run.probes[0], std::sinh(0.75) / std::sinh(1), 1e-4) << name << " " << cells;
      EXPECT_NEAR(*run.boundary_flux.at(11), 1 / std::tanh(1), 1e-4) << name << " " << cells;
      EXPECT_EQ(run.notes.find("tag 14 is ignored") != std::string::npos, name != "plate.inp")
        << name;
    }
}

TEST_F(MeshFiles, SplitTetrahedraReproduceACubicWithHangingNodes)
{
  // This needs the right constraints on faces of every orientation, and Dirichlet values on the
  // edges of cells that have no face on the wall.
  const Solved run =
    solve({"Dimension=3", fixture("box.msh"), "Discretization/Degree=3",
           "Problem/Exact solution=x^3+x*y*z+z^2", "Problem/Manufacture data=true",
           "Refinement/Marking=fixed number", "Refinement/Fraction=0.05",
           "Iteration/Linear solver=direct", "Stopping/Tolerance=0", "Stopping/Maximum cycles=3"});
  EXPECT_LT(run.last().cells, 8 * run.history.meshes[0].cells);
  EXPECT_LT(run.last().error, 1e-10);
}

TEST_F(MeshFiles, AMissingIdListsThePresentOnes)
{
  const std::string message =
    refusal(write("a.prm", ""), {fixture("plate-41.msh"), "Problem/Dirichlet=inlit: 1"});
  EXPECT_PRED_FORMAT2(testing::IsSubstring,
                      "11 (\"inlet\"), 12, 13 (\"side walls\"). Did you mean \"inlet\"?", message);
}

TEST_F(MeshFiles, TheDimensionMustFit)
{
  EXPECT_PRED_FORMAT2(testing::IsSubstring, "have 3 dimensions, but Dimension is 2",
                      refusal(write("a.prm", ""), {fixture("box.msh")}));
}

TEST_F(MeshFiles, DamagedFilesAreRefusedOrRead)
{
  write("a.prm", "");
  for (const std::string name :
       {"plate-22.msh", "plate-22-binary.msh", "plate-41.msh", "plate-41-binary.msh", "plate.inp"})
  {
    const std::string whole = read(root / "tests/meshes" / name);
    for (std::size_t at = 1; at + 20 < whole.size(); at += whole.size() / 23)
    {
      EXPECT_NE(refusal("a.prm", {"Mesh/File=" + write(name, whole.substr(0, at)).string()}), "")
        << name << " cut at " << at;
      EXPECT_NO_THROW(refusal(
        "a.prm", {"Discretization/Degree=1",
                  "Mesh/File=" + write(name, std::string(whole).replace(at, 4, "9999")).string()}));
    }
  }
  write("huge.msh", "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n99999999999\n");
  EXPECT_PRED_FORMAT2(testing::IsSubstring, "huge.msh:5: the file announces",
                      refusal("a.prm", {"Mesh/File=huge.msh"}));
}
} // namespace
} // namespace fixfem::test
