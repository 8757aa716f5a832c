// The part `iteration`, mostly on sealed problems whose iterates are constants, so that each method
// becomes one for a scalar equation.

#include "discrete_problem.h"

#include <fixfem/base/errors.h>
#include <fixfem/iteration/iteration.h>
#include <fixfem/iteration/line_search.h>
#include <fixfem/iteration/theory.h>

namespace fixfem::test
{
namespace
{
/// The values of u after each of so many steps from 1, with the step size 1/2.
template <typename Method>
std::vector<double> iterates(const std::string &reaction, const bool searches, const unsigned int n,
                             IterationMemory &memory)
{
  DiscreteProblem problem({"Problem/Reaction=" + reaction, "Problem/Flux=0",
                           "Problem/Initial guess=1", "Discretization/Norm weight=1"});
  System system = problem.system();
  Method method({system, searches, memory});
  std::vector<double> values;
  for (unsigned int i = 0; i < n; ++i)
  {
    method.advance(problem.u, 0, 1e-13);
    values.push_back(problem.value(problem.u, {0.3, 0.6, 0}));
  }
  return values;
}

TEST(Iterations, ZarantonellosAddsTheStepSizeTimesF)
{
  IterationMemory memory{0.5};
  const std::vector<double> u = iterates<ZarantonelloIteration>("2 - u^2", false, 2, memory);
  EXPECT_NEAR(u[0], 1.5, 1e-12);
  EXPECT_NEAR(u[1], 1.375, 1e-12);
  EXPECT_NEAR(memory.contraction, 0.25, 1e-11);
}

TEST(Iterations, AndersonsIsTheSecantMethod)
{
  IterationMemory memory{0.1};
  const std::vector<double> u = iterates<AndersonIteration>("3 - u", false, 2, memory);
  EXPECT_NEAR(u[0], 1.2, 1e-12);
  EXPECT_NEAR(u[1], 3, 1e-6);
}

TEST(Iterations, NewtonsIsHerons)
{
  IterationMemory memory;
  const std::vector<double> u = iterates<NewtonIteration>("2 - u^2", false, 3, memory);
  EXPECT_NEAR(u[0], 3. / 2, 1e-12);
  EXPECT_NEAR(u[1], 17. / 12, 1e-12);
  EXPECT_NEAR(u[2], 577. / 408, 1e-12);
}

TEST(Iterations, AutoTurnsToNewtonOnlyIfTheInnerProductIsUnlikeTheDerivative)
{
  IterationMemory alike, unlike;
  EXPECT_NEAR(iterates<AutomaticIteration>("3 - u", true, 3, alike).back(), 3, 1e-9);
  EXPECT_FALSE(alike.uses_newton);
  EXPECT_NEAR(iterates<AutomaticIteration>("100*(3 - u)", true, 3, unlike).back(), 3, 1e-9);
  EXPECT_TRUE(unlike.uses_newton);
}

TEST(Iterations, ATooLongStepEndsInDivergence)
{
  IterationMemory memory{1e3};
  EXPECT_THROW(iterates<ZarantonelloIteration>("-u", false, 9, memory), Divergence);
}

TEST(LineSearches, FindTheMinimumOfAQuadraticEnergy)
{
  DiscreteProblem problem(
    {"Problem/Reaction=4*(3 - u)", "Problem/Flux=0", "Problem/Initial guess=1"});
  const System system = problem.system();
  Vector residual = system.make_vector();
  system.residual(problem.u, residual);
  LineSearch line(system, problem.u, residual, problem.u);
  ASSERT_TRUE(line.descends());
  EXPECT_NEAR(line.run(5), 2, 1e-12);
}

TEST(Systems, TheLeastStiffnessIsThatOfTheFirstEigenfunction)
{
  const auto stiffness = [](const std::string &reaction)
  {
    DiscreteProblem problem({"Dimension=1", "Problem/Reaction=" + reaction,
                             "Problem/Initial guess=1", "Mesh/Initial refinement=3"});
    return problem.system().least_stiffness(problem.u);
  };
  EXPECT_NEAR(stiffness("1 + 9*u").value(), 1 - 9 / (M_PI * M_PI), 1e-6);
  EXPECT_FALSE(stiffness("1 + 10*u"));
}

TEST(Theories, HaveThePapersStepAndContraction)
{
  const Theory theory = Theory::from_bounds(0.5, 2, 1, 1, 1, 0);
  EXPECT_EQ(theory.paper_step(), 0.125);
  EXPECT_DOUBLE_EQ(theory.alpha(0.125), std::sqrt(1 - 1. / 16));
}
} // namespace
} // namespace fixfem::test
