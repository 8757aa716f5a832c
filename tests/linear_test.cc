// The part `linear`. The tests of the suite Linear also run on several ranks.

#include "discrete_problem.h"

#include <fixfem/base/errors.h>

namespace fixfem::test
{
namespace
{
/// Solves -Laplace w + velocity dw/dx + decay w = f for w = x (1 - x) y (1 - y), which the elements
/// hold exactly, and returns the largest error at the nodes.
double error_of_solve(const double decay, const double velocity, const SolverChoice choice,
                      const Definiteness definiteness)
{
  DiscreteProblem problem({"Problem/Constants=m = " + to_text(decay) + ", c = " + to_text(velocity),
                           "Problem/Reaction=2*x*(1-x) + y*(1-y)*(2 + c*(1-2*x) + m*x*(1-x))",
                           "Problem/Initial guess=x*(1-x)*y*(1-y)", "Discretization/Degree=2",
                           "Mesh/Initial refinement=4", "Mesh/Fit layers=false"});
  problem.refine_at_origin();
  const Space &space = problem.space();
  Vector load = space.dofs.make_vector(), w = load;
  problem.system().residual(w, load);
  load *= -1;
  const Form form(
    problem.setup.problem, space, w,
    [&](FluxValues &values, Linearization &result)
    {
      result = {Field(values.size, decay), Field(values.size, 1.)};
      if (velocity != 0)
        result.velocity = {Field(values.size, velocity), values.field(), Field()};
    },
    velocity == 0 ? Form::Symmetry::symmetric : Form::Symmetry::has_velocity);
  const unsigned int iterations = LinearSolver(form, choice, definiteness).solve(load, w, 0);
  if (choice == SolverChoice::amg)
  {
    EXPECT_GT(iterations, 0);
    EXPECT_LT(iterations, 200);
  }
  w -= problem.u;
  return w.linfty_norm();
}

TEST(Linear, SolvesPositiveDefiniteSystems)
{
  for (const SolverChoice choice : {SolverChoice::direct, SolverChoice::amg})
    EXPECT_LT(error_of_solve(3, 0, choice, Definiteness::positive), 1e-6);
}

TEST(Linear, SolvesNonsymmetricSystems)
{
  for (const SolverChoice choice : {SolverChoice::direct, SolverChoice::amg})
    for (const double velocity : {5., -100.})
      EXPECT_LT(error_of_solve(0, velocity, choice, Definiteness::positive), 1e-9) << velocity;
}

TEST(Linear, SolvesIndefiniteSystemsIfToldToExpectThem)
{
  // The eigenvalues of the Laplacian are 19.7, 49.3 twice, 79.0, and so on.
  for (const SolverChoice choice : {SolverChoice::direct, SolverChoice::amg})
  {
    EXPECT_LT(error_of_solve(-60, 0, choice, Definiteness::unknown), 1e-9);
    EXPECT_LT(error_of_solve(-60, 7, choice, Definiteness::unknown), 1e-9);
    EXPECT_THROW(error_of_solve(-60, 0, choice, Definiteness::positive), NotPositiveDefinite);
  }
}

TEST(Linear, GmresSaysWhenItHasNotConverged)
{
  DiscreteProblem problem({"Mesh/Initial refinement=3", "Problem/Reaction=1"});
  const Form form(problem.space(), 0, 1);
  Vector load = problem.space().dofs.make_vector(), w = load;
  problem.system().residual(w, load);
  const SolveReport report = solve_by_gmres(
    form.as_operator(problem.space().dofs), [](const Vector &in, Vector &out) { out = in; }, load,
    w, 1e-10, 3);
  EXPECT_FALSE(report.has_converged);
  EXPECT_GT(report.reduction, 1e-3);
}

TEST(Linear, TheInnerProductHasItsClosedForm)
{
  // 2 |v|^2 + 3 |grad v|^2 for v = x y, on straight cells and on those of a file.
  for (const Options &mesh :
       {Options(), Options{"Mesh/File=" + (root / "tests/meshes/plate-41.msh").string()}})
  {
    DiscreteProblem problem(
      mesh + Options{"Problem/Initial guess=x*y", "Problem/Flux=0", "Problem/Reaction=-u"});
    Vector image = problem.space().dofs.make_vector();
    Form(problem.space(), 2, 3).as_operator(problem.space().dofs).apply(problem.u, image);
    EXPECT_NEAR(image * problem.u, 2. / 9 + 2, 1e-12);
  }
}

using LinearOnRanks = InDirectory;

TEST_F(LinearOnRanks, PassesTheSameTests)
{
  for (const std::string ranks : {"2", "3"})
  {
    const Exit exit = run({"mpirun", "-np", ranks, fs::read_symlink("/proc/self/exe").string(),
                           "--gtest_filter=Linear.*", "--gtest_color=no"});
    EXPECT_EQ(exit.status, 0) << exit.out << exit.err;
    EXPECT_PRED_FORMAT2(testing::IsSubstring, "OK ] Linear.SolvesNonsymmetricSystems", exit.out);
  }
}
} // namespace
} // namespace fixfem::test
