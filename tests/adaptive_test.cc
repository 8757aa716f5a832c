// The part `adaptive`: the stop rule as a table, and the scales that it goes by.

#include "support.h"

#include <fixfem/adaptive/stop_rules.h>
#include <fixfem/adaptive/verdict.h>

namespace fixfem::test
{
namespace
{
using Remedy = Objection::Remedy;

/// The target is 1, theta is 1/2, and the limits are 1,000 unknowns and 10 steps.
struct Row
{
  std::string name;
  double eta_fem, eta_fp, remaining;
  std::size_t n_steps, unknowns;
  /// The checks of this occasion object, with this remedy.
  std::optional<std::pair<Occasion, Remedy>> objection;
  std::string expected;
};

std::string verdict_on(const Row &row, const double tolerance = 1e-3,
                       const std::function<void(Standing &)> &change = {})
{
  StoppingSettings stopping;
  stopping.tolerance = tolerance;
  stopping.maximum_unknowns = 1000;
  stopping.maximum_iterations = 10;
  Standing now{
    {0, 0, row.unknowns, 1, row.eta_fem, row.eta_fp, Action::iterate}, row.remaining, 1, 1e-12};
  now.n_steps = row.n_steps;
  if (change)
    change(now);
  const Verdict verdict = judge(now, stopping,
                                [&](const Occasion occasion)
                                {
                                  return row.objection && row.objection->first == occasion
                                           ? Findings{Objection{row.objection->second, "X"}}
                                           : Findings();
                                });
  return verdict.action == Action::stop ? name(verdict.status) + (": " + verdict.reason)
                                        : name(verdict.action);
}

TEST(StopRule, FollowsItsTable)
{
  const std::string converged = "converged: the estimate meets the tolerance",
                    no_steps = "limit: Maximum iterations = 10 was reached on one mesh",
                    no_unknowns = "limit: Maximum unknowns = 1000 was reached";
  const auto passes = [](const Remedy remedy)
  { return std::pair(Occasion::estimate_passes, remedy); };
  const std::vector<Row> table = {
    {"the iteration's error is larger", 4, 3, 0, 2, 100, {}, "iterate"},
    {"the mesh's error is larger", 4, 1, 0, 2, 100, {}, "refine"},
    {"a tie iterates", 4, 2, 0, 2, 100, {}, "iterate"},
    {"both are small", 0.5, 0.1, 0.1, 2, 100, {}, converged},
    {"a small estimate that eta_fp dominates", 0.1, 0.5, 0, 2, 100, {}, "iterate"},
    {"the mesh is exact", 0, 1e-4, 0, 2, 100, {}, converged},
    {"the iteration creeps", 0.5, 0.1, 5, 2, 100, {}, "iterate"},
    {"the last step passes", 0.1, 0.5, 0, 10, 100, {}, converged},
    {"the last step fails", 4, 3, 0, 10, 100, {}, no_steps},
    {"the last step may still refine", 4, 1, 0, 10, 100, {}, "refine"},
    {"the last mesh fails", 4, 1, 0, 2, 1000, {}, no_unknowns},
    {"the last mesh passes", 0.5, 0.1, 0, 2, 1000, {}, converged},
    {"a check wants a step", 0.5, 0.1, 0, 2, 100, passes(Remedy::iterate), "iterate"},
    {"a check wants cells", 0.5, 0.1, 0, 2, 100, passes(Remedy::refine), "refine"},
    {"a check gives up", 0.5, 0.1, 0, 2, 100, passes(Remedy::none), "limit: X"},
    {"the last step skips no check", 0.5, 0.1, 0, 10, 100, passes(Remedy::iterate),
     no_steps + ", and X"},
    {"nor does the last mesh", 0.5, 0.1, 0, 2, 1000, passes(Remedy::refine),
     no_unknowns + ", and X"},
    {"no check runs too early", 4, 1, 0, 2, 100, passes(Remedy::none), "refine"},
    {"rounding", 4, 1, 0, 2, 100, {{Occasion::mesh_is_due, Remedy::none}}, "limit: X"},
    {"no solution", 4, 3, 0, 1, 100, {{Occasion::first_step, Remedy::none}}, "diverged: X"},
    {"a stall has a cause",
     4,
     3,
     0,
     10,
     100,
     {{Occasion::iteration_stalls, Remedy::none}},
     no_steps + ", and X"}};
  for (const Row &row : table)
    EXPECT_EQ(verdict_on(row), row.expected) << row.name;
}

TEST(StopRule, HeedsTheRestOfItsStanding)
{
  const Row small = {"", 0.5, 0.1, 0, 2, 100, {}, ""}, large = {"", 2, 0.1, 0, 2, 100, {}, ""};
  EXPECT_EQ(verdict_on(small, 0), "refine");
  EXPECT_EQ(verdict_on(small, 1e-3, [](Standing &now) { now.step.step_size = 0.1; }), "refine");
  EXPECT_EQ(verdict_on(large, 1e-3, [](Standing &now) { now.largest_mesh_error = 0.01; }),
            "iterate");
  EXPECT_EQ(verdict_on(large, 1e-3, [](Standing &now) { now.bound_ratio = 0.2; }).substr(0, 9),
            "converged");
  EXPECT_EQ(verdict_on({"", 0, 1e-13, 0, 2, 100, {}, ""}, 0), "refine");
}

TEST(StopRule, PassesOnTheDoubtsOfItsChecks)
{
  const Verdict verdict = judge({{0, 0, 9, 1, 0.5, 0.1, Action::iterate}, 0, 1}, {},
                                [](Occasion) {
                                  return Findings{std::nullopt, {"Y"}, true};
                                });
  EXPECT_EQ(verdict.reason, "the certified bound meets the tolerance; but Y");
  EXPECT_EQ(verdict.doubts, Options{"Y"});
}

TEST(Targets, AreRelativeToTheSlopeUnlessUIsConstant)
{
  Scales scales;
  scales.record(1, 5, true);
  StoppingSettings settings;
  EXPECT_EQ(scales.target(settings, 2), 2e-3);
  EXPECT_EQ(scales.target(settings, 0), scales.noise());
  settings.tolerance_type = ToleranceType::absolute;
  EXPECT_EQ(scales.target(settings, 2), 1e-3);
  scales.record(1e30, 1e30, false);
  EXPECT_LE(scales.noise(), 1e-6);
}
} // namespace
} // namespace fixfem::test
