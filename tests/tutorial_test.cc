// fixfem and the tutorial program share no numerical code, so each checks the other.

#include "support.h"

#include <regex>

namespace fixfem::test
{
namespace
{
class Tutorial : public InDirectory
{
protected:
  /// prm/tutorial.prm with other values for some keys.
  static fs::path changed(const std::map<std::string, std::string> &values)
  {
    std::string text = read(root / "prm/tutorial.prm");
    for (const auto &[key, value] : values)
    {
      const std::regex line("set " + key + " *=.*");
      EXPECT_TRUE(std::regex_search(text, line)) << key;
      text = std::regex_replace(text, line, "set " + key + " = " + value);
    }
    return write("a.prm", text);
  }

  static void compare(std::map<std::string, std::string> values)
  {
    values.emplace("Maximum unknowns", "2500");
    SCOPED_TRACE(nlohmann::json(values).dump());
    const fs::path file = changed(values);
    const Exit exit = run({FIXFEM_TUTORIAL, file});
    ASSERT_EQ(exit.status, 0) << exit.err;
    ASSERT_EQ(run(command(file, {}, {"--output", "tuned"})).status, 0);
    const auto plain = read_csv("output/convergence.csv"),
               tuned = read_csv("tuned/convergence.csv");
    ASSERT_EQ(plain.size(), tuned.size());
    ASSERT_GT(plain.size(), 3);
    for (std::size_t i = 0; i < plain.size(); ++i)
    {
      for (const std::string count : {"cycle", "cells", "unknowns", "iterations"})
        EXPECT_EQ(plain[i].at(count), tuned[i].at(count)) << count << " in row " << i;
      for (const std::string error : {"eta_fem", "eta_fp", "estimate"})
        EXPECT_NEAR(std::stod(plain[i].at(error)) / std::stod(tuned[i].at(error)), 1, 1e-4)
          << error << " in row " << i;
    }
  }
};

TEST_F(Tutorial, GivesFixfemsTableForEveryEpsilon)
{
  for (const std::string epsilon : {"1", "1e-2", "1e-4", "1e-8"})
    compare({{"Epsilon", epsilon}});
}

TEST_F(Tutorial, GivesItForOtherReactions)
{
  compare({{"Reaction", "1 - u"}, {"Epsilon", "1e-6"}});
  compare({{"Reaction", "sin(pi*x) + y - u - u^3"},
           {"Epsilon", "1e-3"},
           {"Monotonicity constant", "1"},
           {"Lipschitz constant", "4"}});
  compare({{"Reaction", "exp(-u) - u/2"}, {"Epsilon", "0.1"}, {"Lipschitz constant", "1.5"}});
}

TEST_F(Tutorial, GivesItForOtherSettings)
{
  compare({{"Theta", "0.05"}, {"Fraction", "0.7"}, {"Degree", "2"}});
  compare({{"Dimension", "3"}, {"Epsilon", "1e-2"}});
}

TEST_F(Tutorial, RefusesWhatItDoesNotImplement)
{
  const Exit exit = run({FIXFEM_TUTORIAL, changed({{"Method", "newton"}})});
  EXPECT_EQ(exit.status, 1);
  EXPECT_PRED_FORMAT2(testing::IsSubstring, "Method", exit.err);
  EXPECT_FALSE(fs::exists("output"));
}
} // namespace
} // namespace fixfem::test
