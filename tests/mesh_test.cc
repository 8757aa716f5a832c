// The part `mesh`: sheets, fitting, and the checks of a coarse mesh.

#include "support.h"

#include <fixfem/mesh/conformity.h>
#include <fixfem/mesh/fit.h>
#include <fixfem/mesh/generator.h>
#include <fixfem/mesh/interfaces.h>
#include <fixfem/mesh/sheets.h>

#include <set>

namespace fixfem::test
{
namespace
{
CoarseMesh generated(const std::string &generator, const unsigned int dim)
{
  MeshSettings settings;
  settings.generator = generator;
  return generate_coarse_mesh(settings, dim);
}

Problem posed(const CoarseMesh &mesh, const std::string &reaction, const double epsilon = 1)
{
  ProblemSettings settings;
  settings.reaction = reaction;
  settings.epsilon = epsilon;
  return {settings, mesh.domain()};
}

std::vector<double> abscissae(const CoarseMesh &mesh)
{
  std::set<double> places;
  for (const Position &vertex : mesh.vertices)
    places.insert(vertex[0]);
  return {places.begin(), places.end()};
}

TEST(Sheets, ACutRunsThroughTheMeshAndKeepsItConforming)
{
  // In the L, one sheet in each direction holds two cells, and the other one.
  const CoarseMesh mesh = generated("hyper_L", 2);
  Sheets sheets(mesh);
  const auto [sheet, side] = sheets.side(0, 0);
  EXPECT_EQ(sheets.size(sheet), 2);
  sheets.cut(sheet, side, 0.25);
  const CoarseMesh cut = sheets.subdivided();
  EXPECT_EQ(cut.cells.size(), 5);
  EXPECT_EQ(cut.boundary.size(), 10);
  EXPECT_EQ(abscissae(cut), (std::vector<double>{-1, -0.75, 0, 1}));
  EXPECT_EQ(check_conformity(cut).fault + check_conformity(cut).doubt, "");
}

TEST(Fitting, PutsNodesOnAlignedJumpsAndOnNoOthers)
{
  for (const unsigned int dim : {1, 2, 3})
  {
    const CoarseMesh cube = generated("hyper_cube", dim);
    const std::vector<double> places =
      abscissae(fit_to_jumps(cube, posed(cube, "abs(x - 0.37) < 1e-6"), 1e4));
    ASSERT_GE(places.size(), 4);
    EXPECT_NEAR(places[1], 0.37 - 1e-6, 1e-15);
    EXPECT_NEAR(places[places.size() - 2], 0.37 + 1e-6, 1e-15);
  }
  const CoarseMesh square = generated("hyper_cube", 2);
  EXPECT_EQ(fit_to_jumps(square, posed(square, "x + y < 0.7"), 1e4).cells.size(), 1);
}

TEST(Fitting, GradesFromTheWidthOfALayerToWhereItHasDecayed)
{
  CoarseMesh line = generated("hyper_cube", 1);
  line.refinements = 1;
  const std::vector<double> places = abscissae(fit_to_layers(line, posed(line, "1 - u", 1e-8), 4));
  EXPECT_NEAR(places.at(1), 1e-4, 0.5e-4);
  EXPECT_NEAR(places[places.size() - 2], 1 - places[1], 1e-15);
  EXPECT_LT(std::exp(-places[places.size() / 2 - 1] / 1e-4), 1e-5);
}

TEST(CoarseMeshes, ACurvedWallLiesOnItsCircle)
{
  const CoarseMesh disc = generated("hyper_ball", 2);
  ASSERT_EQ(disc.boundary_faces().size(), 4);
  for (const CoarseMesh::BoundaryFace &face : disc.boundary_faces())
  {
    const Position at = 0.7 * disc.face_centre(face.face) +
                        0.3 * reference_corner(face_corners(disc.shape, 2, face.face)[0]),
                   point = disc.point(face.cell, at);
    EXPECT_NEAR(length(point), 1, 1e-12);
    EXPECT_NEAR(dot(disc.normal(face, at), point), 1, 1e-10);
  }
}

TEST(CoarseMeshes, OverlappingCellsAreFound)
{
  CoarseMesh mesh;
  mesh.vertices = {{0, 0, 0},     {1, 0, 0},   {0, 1, 0},   {1, 1, 0},
                   {0.5, 0.5, 0}, {2, 0.5, 0}, {0.5, 2, 0}, {2, 2, 0}};
  mesh.cells = {{0, 1, 2, 3}, {4, 5, 6, 7}};
  for (unsigned int face = 0; face < 8; ++face)
    mesh.boundary[mesh.face_key(face / 4, face % 4)] = 0;
  EXPECT_PRED_FORMAT2(testing::IsSubstring, "overlap", check_conformity(mesh).fault);
}

#ifdef DEBUG
TEST(Preconditions, AreAssertedInADebugBuild)
{
  const CoarseMesh mesh = generated("hyper_cube", 2);
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  EXPECT_DEATH(Sheets(mesh).cut(0, 0, 1.5), "precondition");
}
#endif
} // namespace
} // namespace fixfem::test
