// The part `estimation`: indicators, marking, and what lies between the quadrature points.

#include "discrete_problem.h"

#include <fixfem/estimation/certificate.h>
#include <fixfem/estimation/cross_points.h>
#include <fixfem/estimation/data_remainder.h>
#include <fixfem/estimation/estimator.h>
#include <fixfem/estimation/marking.h>
#include <fixfem/estimation/unseen_sources.h>

namespace fixfem::test
{
namespace
{
const Options unfitted = {"Mesh/Fit layers=false", "Mesh/Initial refinement=1",
                          "Discretization/Norm weight=1"};

Indicators indicators(const DiscreteProblem &problem, const EstimatorChoice choice)
{
  Step step;
  step.base = problem.u;
  return Estimator::create(choice, {problem.setup.problem, *problem.discretization, 1, 1, false})
    ->evaluate(step, problem.u);
}

TEST(Estimators, ThePapersHasItsCellAndFaceTerms)
{
  // Four cells of diameter 0.71 with the residual 3, and two faces of length 1/2 with the jump 2.
  const DiscreteProblem problem(unfitted + Options{"Discretization/Degree=1", "Problem/Reaction=3",
                                                   "Problem/Initial guess=abs(x - 0.5)",
                                                   "Problem/Dirichlet=abs(x - 0.5)"});
  for (const EstimatorChoice choice : {EstimatorChoice::residual, EstimatorChoice::kelly_residual})
    EXPECT_NEAR(std::pow(indicators(problem, choice).eta, 2), 0.5 * 9 + 2 * 0.5 * (0.5 * 4), 1e-6);
}

TEST(Estimators, TheDirectionalOneIsTheLocalErrorTimesItsSafetyFactor)
{
  // Linear elements are exact at the nodes for -u'' = 2, and leave the error (x - a)(b - x) in a
  // cell.
  const DiscreteProblem problem(unfitted + Options{"Dimension=1", "Discretization/Degree=1",
                                                   "Problem/Reaction=2",
                                                   "Mesh/Initial refinement=0"});
  EXPECT_NEAR(indicators(problem, EstimatorChoice::directional).eta / std::sqrt(1. / 3 + 1. / 30),
              1.2, 0.01);
}

TEST(Estimators, TheDirectionalOneTellsTheDirection)
{
  const DiscreteProblem problem(
    unfitted + Options{"Discretization/Degree=2", "Problem/Reaction=sin(20*y)", "Problem/Flux=0"});
  const Indicators found = indicators(problem, EstimatorChoice::directional);
  ASSERT_EQ(found.squares.size(), 8);
  for (std::size_t cell = 0; cell < 4; ++cell)
    EXPECT_LT(found.squares[2 * cell], 1e-20 * found.squares[2 * cell + 1]);
}

TEST(Markings, TakeTheCellsThatTheirRulesName)
{
  const DiscreteProblem problem(unfitted);
  const auto marked =
    [&](const Marking rule, const double fraction, const std::vector<double> &squares)
  {
    RefinementSettings settings;
    settings.marking = rule;
    settings.fraction = fraction;
    std::string cells;
    for (const std::uint8_t cuts : mark(problem.space().mesh, {1, squares}, settings))
      cells += cuts == cut_everywhere ? 'x' : '.';
    return cells;
  };
  EXPECT_EQ(marked(Marking::doerfler, 0.35, {1, 4, 2, 3}), ".x..");
  EXPECT_EQ(marked(Marking::doerfler, 0.5, {1, 4, 2, 3}), ".x.x");
  EXPECT_EQ(marked(Marking::doerfler, 0.1, {4, 4, 2, 4}), "xx.x");
  EXPECT_EQ(marked(Marking::maximum, 0.7, {1, 4, 2, 3}), ".xxx");
  EXPECT_EQ(marked(Marking::fixed_number, 0.5, {1, 4, 3, 2}), ".xx.");
}

TEST(CrossPoints, AreThoseOfACheckerboardAndNotTheCornersOfAnInclusion)
{
  const auto factors = [](const std::string &condition)
  {
    const DiscreteProblem problem(
      unfitted + Options{"Problem/Diffusion=if(" + condition + ", 50, 1)", "Problem/Flux=0"});
    return cross_point_factors(problem.setup.problem, problem.space());
  };
  EXPECT_EQ(factors("(x - 0.5)*(y - 0.5) > 0"), std::vector<double>(4, 50.));
  EXPECT_TRUE(factors("x < 0.5 & y < 0.5").empty());
}

TEST(UnseenFeatures, AreFoundOnABackgroundAndNotInIt)
{
  const auto search = [](const std::string &source)
  {
    const DiscreteProblem problem(unfitted + Options{"Problem/Reaction=1e3*sin(3*x) - u" + source});
    return find_unseen_data(problem.setup.problem, problem.space(), problem.u, 1,
                            {1e-9, 1e-9, 1e-9});
  };
  EXPECT_EQ(search("").total, 0);
  const UnseenData spike = search(" + 1e3*exp(-((x - 0.37)^2 + (y - 0.81)^2)/1e-8)");
  EXPECT_GT(spike.total, 1);
  EXPECT_PRED_FORMAT2(testing::IsSubstring, "Problem/Reaction near (0.3", spike.worst);
}

TEST(UnseenFeatures, AreMarkedUnderTheNameOfTheFirstVersion)
{
  const DiscreteProblem problem(
    unfitted + Options{"Dimension=1", "Problem/Reaction=1e3*exp(-((x - 0.87)/1e-4)^2) - u"});
  EXPECT_EQ(find_unseen_sources(problem.setup.problem, problem.space(), problem.u, 1, 1e-3),
            (Marks{0, cut_everywhere}));
}

TEST(Certificates, StopAtASignal)
{
  const DiscreteProblem problem(unfitted);
  const Certificate certificate =
    certify(problem.setup.problem, *problem.discretization, problem.u, 1, [] { return true; });
  EXPECT_TRUE(certificate.was_interrupted);
  EXPECT_FALSE(certificate.bound);
}

TEST(DataRemainders, BoundTheNormOfASpikeThatNoPointMeets)
{
  const DiscreteProblem problem(
    unfitted + Options{"Dimension=1", "Problem/Reaction=exp(-((x - 0.37)/1e-4)^2)"});
  const DataRemainder cell =
    data_remainders(problem.space(), problem.u,
                    {problem.setup.problem.equation.source_datum(), nullptr, 5, 8, 0},
                    Interruption())
      .at(0);
  const double norm = std::sqrt(1e-4 * std::sqrt(M_PI / 2));
  EXPECT_LT(cell.at_points, 1e-10);
  EXPECT_GE(cell.proved, norm);
  EXPECT_LT(cell.proved, 1.5 * norm);
}
} // namespace
} // namespace fixfem::test
