// The files of prm/recipes give what doc/tutorial.md says, and tables that fit an A4 page.

#include "support.h"

#include <sstream>

namespace fixfem::test
{
namespace
{
class Recipes : public InDirectory
{
protected:
  static void cook(const std::string &name)
  {
    EXPECT_PRED_FORMAT2(testing::IsSubstring, name + ".prm", read(root / "doc/tutorial.md"));
    const Exit exit =
      run(command(root / "prm/recipes" / (name + ".prm"), {"Output/Solution=none"}));
    ASSERT_EQ(exit.status, 0) << exit.err;
    typeset("output/convergence.tex");
    if (fs::exists("output/sweep.tex"))
      typeset("output/sweep.tex");
  }

  /// Alone, and in a document that cannot shrink it.
  static void typeset(const std::string &file)
  {
    write(
      "paper.tex",
      R"(\documentclass{article}\usepackage[a4paper,margin=2.5cm]{geometry}\begin{document}\input{)" +
        file + "}\\end{document}\n");
    for (const std::string &source : {file, std::string("paper.tex")})
    {
      const Exit exit =
        run({"pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "-draftmode", source});
      EXPECT_EQ(exit.status, 0) << exit.out;
      EXPECT_EQ(exit.out.find("Overfull"), std::string::npos) << exit.out;
    }
  }

  static double of_run(const std::size_t run, const std::string &column)
  {
    return std::stod(
      read_csv("output/run-00" + std::to_string(run + 1) + "/convergence.csv").back().at(column));
  }
};

TEST_F(Recipes, TheRatesAreOptimalInTheUnknownsAndInTheCost)
{
  cook("rates-and-cost");
  for (const int degree : {1, 2, 3})
  {
    const nlohmann::json rates =
      summary("output/run-00" + std::to_string(degree))["rates"]["error"];
    EXPECT_NEAR(rates["unknowns"], degree / 2., 0.1 * degree);
    EXPECT_NEAR(rates["cost"], degree / 2., 0.15 * degree);
  }
}

TEST_F(Recipes, TheEffectivityDoesNotDependOnEpsilon)
{
  cook("effectivity");
  const auto rows = read_csv("output/sweep.csv");
  ASSERT_EQ(rows.size(), 5);
  for (const auto &row : rows)
    EXPECT_NEAR(std::stod(row.at("effectivity")), 1.75, 0.75);
}

TEST_F(Recipes, TheErrorInTheBalancedNormDoesNotDependOnEpsilon)
{
  cook("balanced-norm");
  for (std::size_t i = 0; i < 3; ++i)
  {
    const double root = std::pow(10., -1 - 0.5 * static_cast<double>(i)),
                 balanced = std::hypot(of_run(i, "l2_error"), root * of_run(i, "h1_error"));
    EXPECT_NEAR(of_run(i, "error") / (root * balanced), 1, 1e-9);
    EXPECT_LT(balanced, 2e-4);
  }
}

TEST_F(Recipes, UniformRefinementHasTheClassicalRatesInH)
{
  cook("uniform-refinement");
  std::istringstream last(split(trim(read("output/convergence.txt")), '\n').back());
  double size = 0, rate = 0;
  last >> size;
  for (const double classical : {3, 2, 3, 4})
  {
    last >> size >> rate;
    EXPECT_NEAR(rate, classical, 0.03);
  }
}

TEST_F(Recipes, AllIterationsReachTheSameEnergy)
{
  cook("iterations");
  for (std::size_t i = 0; i < 3; ++i)
  {
    EXPECT_NEAR(of_run(i, "energy"), of_run(3, "energy"), 0.1 * std::pow(of_run(3, "estimate"), 2));
    EXPECT_GT(of_run(i, "cost"), of_run(3, "cost"));
  }
}

TEST_F(Recipes, AWideTableWithOddNamesIsCutToFitThePage)
{
  const Options options = {
    "Problem/Epsilon=1e-6",
    layer_solution(2),
    "Problem/Manufacture data=true",
    "Stopping/Tolerance=1e-5",
    "Output/Sensitivities=eps",
    "Output/Reference values=a_b: 1",
    "Output/Quantities=a_b: integral(u); 50%&$: flux(0); {^}: 1e-9*maximum(u); \\input: a_b^2"};
  ASSERT_EQ(run(command(write("a.prm", ""), options)).status, 0);
  typeset("output/convergence.tex");
  ASSERT_EQ(
    run(command("a.prm", options + Options{"Study/Sweep=Problem/Epsilon: 1e-2, 1e-4"})).status, 0);
  typeset("output/convergence.tex");
}

TEST(Kacanov, AFullStepSolvesTheEquationWithFrozenCoefficients)
{
  // From u = 1, f = 2 - u^3 is frozen to 2 - u, and then to 2 - 4u.
  const Solved run =
    solve({"Dimension=1", "Problem/Reaction=2 - u^3", "Problem/Flux=0", "Problem/Initial guess=1",
           "Iteration/Method=kacanov", "Iteration/Step size=1", "Stopping/Maximum iterations=1",
           "Stopping/Maximum cycles=1", "Stopping/Tolerance=0"});
  EXPECT_NEAR(run.integral.value(), 2, 1e-9);
}

TEST(Kacanov, ItSolvesQuasilinearProblemsFlowsAndRadiation)
{
  for (const Options &problem :
       std::vector<Options>{{"Problem/Diffusion=1/(1 + s) + 0.5"},
                            {"Problem/Diffusion=1 + u^2", "Problem/Reaction=-ux"},
                            {"Problem/Flux=-u^3", "Problem/Reaction=0"},
                            {"Problem/Epsilon=1e-6", "Problem/Reaction=-sinh(u)"}})
  {
    const Solved run =
      solve(problem + Options{"Problem/Exact solution=1 + sin(2*x + y)/2",
                              "Problem/Manufacture data=true", "Problem/Initial guess=1",
                              "Iteration/Method=kacanov", "Stopping/Tolerance=1e-6"});
    EXPECT_TRUE(run.is_success) << problem[0] << run.reason;
    EXPECT_LT(run.last().max_error.value(), 1e-4) << problem[0];
  }
}

TEST(Kacanov, ItStartsWhereTheCoefficientVanishesAsNewtonsMethodDoes)
{
  // The solution of the 3-Laplacian is (2/3) (1/2)^(3/2) high.
  for (const std::string method : {"kacanov", "newton"})
  {
    const Solved run = solve({"Dimension=1", "Problem/Diffusion=s^0.5", "Problem/Reaction=1",
                              "Iteration/Method=" + method, "Output/Probes=0.5"});
    EXPECT_TRUE(run.is_success) << run.reason;
    EXPECT_NEAR(run.probes.at(0), std::sqrt(2) / 6, 1e-4);
  }
}

TEST(NormWeight, WithZeroTheErrorIsThatOfTheGradient)
{
  for (const std::string epsilon : {"1", "1e-3", "1e-8"})
    for (const std::string elements :
         {"Discretization/Degree=auto", "Discretization/Degree=2", "Output/Certify=true"})
    {
      const Solved run =
        solve({"Problem/Epsilon=" + epsilon, layer_solution(2), "Problem/Manufacture data=true",
               "Discretization/Norm weight=0", "Stopping/Tolerance=3e-3", elements});
      SCOPED_TRACE(epsilon + elements);
      ASSERT_TRUE(run.is_success) << run.reason;
      EXPECT_NEAR(run.last().error.value() /
                    (std::sqrt(std::stod(epsilon)) * run.last().h1_error.value()),
                  1, 1e-12);
      EXPECT_GT(run.bound.value_or(run.last().estimate), (run.bound ? 1 : 0.7) * *run.last().error);
      EXPECT_LT(run.last().effectivity.value(), 10);
    }
}
} // namespace
} // namespace fixfem::test
