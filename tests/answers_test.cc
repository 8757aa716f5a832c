// The public entry for sweeps, branches and several solutions, which answers in memory.

#include "support.h"

#include <fixfem/study/study.h>

namespace fixfem::test
{
namespace
{
using InMemory = InDirectory;

Settings bratu_on_an_interval(const double lambda)
{
  Settings settings;
  settings.dimension = 1;
  settings.problem.constants = "lambda = " + to_exact_text(lambda);
  settings.problem.reaction = "lambda*exp(u)";
  settings.stopping.tolerance = 1e-6;
  return settings;
}

TEST_F(InMemory, ASweepGivesAnAnswerForEachRun)
{
  Settings settings;
  settings.dimension = 1;
  settings.problem.reaction_function = [](const Position &, const double u) { return 1 - u; };
  settings.stopping.tolerance = 1e-7;
  settings.study.sweep = "Problem/Epsilon: 1, 0.01";
  const Answers answers = fixfem::solve(settings);
  ASSERT_EQ(answers.runs.size(), 2);
  for (const Answer &run : answers.runs)
  {
    const double k = 1 / std::sqrt(std::stod(run.swept.at(0).second));
    EXPECT_TRUE(run.result.is_success);
    EXPECT_NEAR(run.solution->values({{0.2}})[0], 1 - std::cosh(0.3 * k) / std::cosh(k / 2), 1e-6);
    EXPECT_NEAR(run.solution->gradients({{0}})[0][0], k * std::tanh(k / 2), 1e-4);
    EXPECT_TRUE(std::isnan(run.solution->values({{1.1}})[0]));
  }
  EXPECT_FALSE(fs::exists("output"));
  answers.save("kept");
  EXPECT_EQ(summary("kept/run-002")["integral"], answers.runs[1].result.integral.value());
  EXPECT_EQ(read("kept/sweep.csv"), answers.tables.at("sweep"));
}

TEST_F(InMemory, ABranchGivesItsFoldWithTheSolutionThere)
{
  Settings settings = bratu_on_an_interval(0.5);
  settings.study.branches.follow = "lambda: 0.1, 10";
  settings.study.branches.maximum_amplitude = 3;
  const Answer answer = fixfem::solve(settings).runs.at(0);
  const Branches &branches = answer.branches.value();
  ASSERT_EQ(branches.special_points.size(), 1);
  // At the fold z tanh z = 1, lambda = 8 z^2 / cosh^2 z, and u(1/2) = 2 log cosh z.
  const double z = 1.1996786402577338;
  EXPECT_NEAR(branches.points[branches.special_points[0].row].parameter,
              8 * std::pow(z / std::cosh(z), 2), 1e-8);
  EXPECT_NEAR(answer.at_special_points.at(0)->values({{0.5}})[0], 2 * std::log(std::cosh(z)), 1e-5);
}

TEST_F(InMemory, ASearchGivesBothOfBratusSolutions)
{
  Settings settings = bratu_on_an_interval(2);
  settings.study.branches.solutions = 2;
  const Answer answer = fixfem::solve(settings).runs.at(0);
  ASSERT_EQ(answer.solutions.size(), 2);
  for (const Answer &own : answer.solutions)
  {
    const double z = std::acosh(std::exp(own.solution->values({{0.5}})[0] / 2));
    EXPECT_NEAR(8 * std::pow(z / std::cosh(z), 2), 2, 1e-5);
  }
  EXPECT_NE(answer.solutions[0].result.unstable_modes, answer.solutions[1].result.unstable_modes);
}

TEST_F(InMemory, SpeciesInTimeKeepEachOutputTime)
{
  Settings settings;
  settings.dimension = 1;
  settings.problem.time.end = 0.2;
  settings.problem.time.output_times = "0.1";
  settings.problem.species.emplace_back("a").initial_value = "sin(pi*x)";
  settings.problem.species.emplace_back("b").reaction = "a";
  settings.stopping.tolerance = 1e-5;
  const Answer answer = fixfem::solve(settings).runs.at(0);
  ASSERT_EQ(answer.at_times.size(), 3);
  for (const auto &solution : answer.at_times)
  {
    const double t = solution->time().value();
    EXPECT_NEAR(solution->values({{0.5}}, 1)[0], t * std::exp(-M_PI * M_PI * t), 1e-6);
  }
}
} // namespace
} // namespace fixfem::test
