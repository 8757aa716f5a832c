// Estimators and iterations that a program registers. doc/extending.md quotes this file.

#include "support.h"

#include <fixfem/estimation/kelly.h>
#include <fixfem/iteration/zarantonello.h>

namespace fixfem::test
{
namespace
{
class CellResidualEstimator : public fixfem::Estimator
{
public:
  using Estimator::Estimator;

protected:
  Indicators estimate(const Step &step, const Vector & /*solution*/) override
  {
    Indicators result{1, std::vector<double>(space.mesh.n_owned)};
    space.dofs.for_chunks(
      [&](const std::size_t begin, const std::size_t end)
      {
        StepValues values(input, step, space.in_cells);
        Field residual = values.field();
        for_batches(begin, end,
                    [&](const Batch &batch)
                    {
                      values.reinit(batch);
                      values.equation.source(values, residual);
                      values.complete_residual(residual);
                      const PerCell squares = values.integral(residual, residual);
                      for (unsigned int l = 0; l < batch.size; ++l)
                        result.squares[batch.cells[l]] = squares[l] / input.norm_weight;
                    });
      });
    return result;
  }
};

class DoubledEstimator : public fixfem::KellyResidualEstimator
{
public:
  using KellyResidualEstimator::KellyResidualEstimator;

protected:
  Indicators estimate(const Step &step, const Vector &solution) override
  {
    Indicators result = KellyResidualEstimator::estimate(step, solution);
    for (double &square : result.squares)
      square *= 4;
    return result;
  }
};

/// It evaluates f as the manual of version 0.1.0 does, and gives too few indicators.
class ShortEstimator : public Estimator
{
public:
  using Estimator::Estimator;

protected:
  Indicators estimate(const Step &step, const Vector & /*solution*/) override
  {
    StepValues values(input, step, space.in_cells);
    Field residual = values.field();
    values.reinit(Batch(0, 1));
    values.evaluate(input.problem.reaction, &values.u, residual);
    return {1, {residual[0]}};
  }
};

const Options one_step = {"Problem/Epsilon=0.01", "Problem/Reaction=1-u", "Iteration/Step size=0.5",
                          "Stopping/Maximum cycles=1", "Stopping/Maximum iterations=1"};

TEST(Extending, AnEstimatorMayBeDerivedFromTheKellyOne)
{
  fixfem::register_estimator("doubled", [](const fixfem::EstimatorInput &input)
                             { return std::make_unique<DoubledEstimator>(input); });
  // The closed form of the paper's first step.
  EXPECT_NEAR(
    solve(one_step + Options{"Refinement/Estimator=Doubled"}, "prm/paper.prm").last().eta_fem,
    2 * 0.3513159074, 1e-6);
}

TEST(Extending, AnEstimatorMayWorkOnBatches)
{
  register_estimator("cell residual", [](const EstimatorInput &input)
                     { return std::make_unique<CellResidualEstimator>(input); });
  // With no free node, u stays 0 and the residual is f = 1.
  EXPECT_NEAR(
    solve(one_step + Options{"Refinement/Estimator=cell residual", "Mesh/Initial refinement=0",
                             "Refinement/Project reaction=false"},
          "prm/paper.prm")
      .last()
      .eta_fem,
    0.5, 1e-14);
}

TEST(Extending, AnIterationIsSelectedByItsName)
{
  register_iteration<ZarantonelloIteration>("my own");
  EXPECT_NEAR(solve(one_step + Options{"Iteration/Method=my own"}, "prm/paper.prm").last().eta_fp,
              0.1511677959, 1e-9);
  EXPECT_PRED_FORMAT2(testing::IsSubstring, "my own",
                      refusal("/dev/null", {"Iteration/Method=my owm"}));
}

TEST(Extending, MistakesAreRefused)
{
  const auto factory = [](const EstimatorInput &input)
  { return std::make_unique<ShortEstimator>(input); };
  register_estimator("short", factory);
  for (const std::string name : {"short", "Kelly Residual", "", "a#b"})
    EXPECT_THROW(register_estimator(name, factory), std::invalid_argument) << name;
  EXPECT_THROW(solve({"Refinement/Estimator=short"}), std::logic_error);
}
} // namespace
} // namespace fixfem::test
