#include "support.h"

namespace fixfem::test
{
namespace
{
using Input = InDirectory;

const std::string clean =
  "subsection Problem\n  set Epsilon = 1e-2\n  set Reaction = 1 - u\nend\nsubsection Stopping\n  "
  "set Maximum unknowns = 1000000\nend\n"
  "subsection Refinement\n  set Marking = fixed number\n  set Anisotropic = false\nend\n";

std::string utf16(const std::string &ascii, const bool big_endian)
{
  std::string bytes = big_endian ? "\xFE\xFF" : "\xFF\xFE";
  for (const char c : ascii)
    bytes += big_endian ? std::string{'\0', c} : std::string{c, '\0'};
  return bytes;
}

TEST_F(Input, FilesAsPeopleSaveThemMeanTheSame)
{
  write("sub/rest.prm", clean.substr(clean.find("subsection Stopping")));
  write("sub/first.prm", "include rest.prm\n");
  const std::vector<std::string> variants = {
    "\xEF\xBB\xBF" + clean,
    utf16(clean, false),
    utf16(clean, true),
    "# caf\xE9\n" + clean,
    replace_all(clean, "\n", "\r\n"),
    replace_all(clean, "\n", "\r"),
    replace_all(clean, "  set ", "\tSET\t"),
    replace_all(replace_all(clean, "Maximum unknowns", "maximum   UNKNOWNS"), "fixed number",
                "Fixed_Number"),
    replace_all(clean, "1000000", "1e6"),
    replace_all(clean, "false", "False # no"),
    replace_all(clean, "-", "\u2212"),
    replace_all(clean, " ", "\u00A0"),
    replace_all(clean, "1 - u", "1 - \\\n  u"),
    clean.substr(0, clean.find("subsection Stopping")) + "include sub/first.prm",
    R"({"Problem": {"Epsilon": 0.01, "Reaction": {"value": "1 - u"}}, "Stopping": {"Maximum_20unknowns": "1e6"}, "Refinement": {"Marking": "fixed number", "Anisotropic": false}})"};
  const std::string expected = effective_parameters(write("clean.prm", clean));
  EXPECT_PRED_FORMAT2(testing::IsSubstring, "= fixed number", expected);
  for (const std::string &variant : variants)
    EXPECT_EQ(effective_parameters(write("variant.prm", variant)), expected) << variant;
}

TEST_F(Input, AKeySetTwiceWarns)
{
  EXPECT_PRED_FORMAT2(
    testing::IsSubstring, "a.prm:2: Dimension is set twice; this replaces the value from a.prm:1",
    effective_parameters(write("a.prm", "set Dimension = 1\nset dimension = 2\n")));
}

TEST_F(Input, ErrorsNameTheLineAndTheCause)
{
  const std::vector<std::array<std::string, 3>> cases = {
    {"Problem", "Epsilom = 1", "Did you mean \"Epsilon\""},
    {"Problem", "Degree = 1", "Discretization/Degree"},
    {"Problem", "Epsilon = 0", "above 0"},
    {"Problem", "Epsilon = 0,5", "decimal comma"},
    {"Problem", "Epsilon = nan", "expected a number"},
    {"Problem", "Reaction = 2u", "operator is missing"},
    {"Problem", "Reaction = z - u", "unknown name \"z\""},
    {"Problem", "Constants = k = 0,5", "decimal comma"},
    {"Problem", "Constants = u = 1", "is taken"},
    {"Problem", "Dirichlet = 7: 1", "It has 0, 1, 2, 3"},
    {"Problem", "Dirichlet = 0: 1; 0: 2", "two conditions"},
    {"Problem", "Diffusion = x - 0.5", "must be positive"},
    {"Problem", "Manufacture data = true", "Exact solution"},
    {"Mesh", "Generator = hyper_cub", "hyper_cube"},
    {"Mesh", "Arguments = 1 : 1 : true", "Mesh/Arguments"},
    {"Mesh", "Arguments = 1", "cannot make"},
    {"Mesh", "File = none.msh", "No such file"},
    {"Mesh", "Initial refinement = 25", "the limit is"},
    {"Discretization", "Degree = 2.5", "whole number"},
    {"Iteration", "Method = newtn", "Did you mean \"newton\""},
    {"Output", "Probes = 2, 2", "outside the domain"},
    {"Output", "Probes = 0,5, 0,5", "4 coordinates"},
    {"Study", "Sweep = Problem/Epsilon: 1, -1", "above 0"},
    {"Study", "Sweep = Problem/Epsilon: " + join(std::vector<std::string>(1000, "1"), ","),
     "limit of 999"}};
  for (const auto &[section, line, cause] : cases)
  {
    const std::string message =
      refusal(write("a.prm", "subsection " + section + "\n  set " + line + "\nend\n"));
    EXPECT_EQ(message.rfind("a.prm:2: ", 0), 0) << line << " gives " << message;
    EXPECT_PRED_FORMAT2(testing::IsSubstring, cause, message);
  }
}

TEST_F(Input, FaultsOfStructureAndSizeAreRefused)
{
  for (int i = 0; i < 30; ++i)
    write("deep" + std::to_string(i), "include deep" + std::to_string(i + 1));
  const std::vector<std::pair<std::string, std::string>> cases = {
    {"include a.prm", "cycle"},
    {"include deep0", "nested deeper"},
    {"include none", "cannot be read"},
    {"include /dev/zero", "larger than"},
    {"subsection Problem\n", "has no `end`"},
    {"end", "without a subsection"},
    {"Dimension = 2", "expected set"},
    {"{\"Problem\": ", "not valid JSON"},
    {"{\"a\":" + std::string(100000, '['), "nested deeper"},
    {std::string(2000000, '#'), "larger than"},
    {"subsection Mesh\nset Generator = subdivided_hyper_rectangle\nset Arguments = 100000,100000 : "
     "0,0 : 1,1 : true\nend",
     "the limit is"}};
  for (const auto &[text, cause] : cases)
    EXPECT_PRED_FORMAT2(testing::IsSubstring, cause, refusal(write("a.prm", text)));
}

TEST_F(Input, ExitStatusesFollowTheInterface)
{
  write("a.prm", "");
  EXPECT_EQ(run(command("a.prm", {}, {"--check"})).status, 0);
  EXPECT_FALSE(fs::exists("output"));
  EXPECT_EQ(run(command("none.prm")).status, 2);
  EXPECT_EQ(run(command("a.prm", {}, {"--chek"})).status, 2);
  EXPECT_EQ(run(command("a.prm", {"Stopping/Maximum cycles=1", "Stopping/Tolerance=0"})).status, 0);
  EXPECT_EQ(run(command("a.prm", {"Stopping/Maximum cycles=1", "Stopping/Tolerance=1e-9"})).status,
            3);
  EXPECT_EQ(summary()["status"], "limit");
  EXPECT_EQ(run(command("a.prm", {}, {"--output", "a.prm/below"})).status, 1);
}

TEST_F(Input, DecimalComma)
{
  const Exit exit = run(command(root / "tests/inputs/decimal-comma.prm"));
  EXPECT_EQ(exit.status, 2);
  EXPECT_PRED_FORMAT2(testing::IsSubstring,
                      "decimal-comma.prm:3: Problem/Reaction: this looks like a decimal comma",
                      exit.err);
}

TEST_F(Input, NoSolution)
{
  const Exit exit = run(command(root / "tests/inputs/no-solution.prm"));
  EXPECT_EQ(exit.status, 3);
  EXPECT_PRED_FORMAT2(testing::IsSubstring, "f grows with u, so there may be no solution",
                      exit.err);
  EXPECT_FALSE(read_csv("output/history.csv").empty());
}

TEST_F(Input, NotANumber)
{
  const Exit exit = run(command(root / "tests/inputs/not-a-number.prm"));
  EXPECT_EQ(exit.status, 3);
  EXPECT_PRED_FORMAT2(testing::IsSubstring, "Reaction is not finite at (", exit.err);
  EXPECT_PRED_FORMAT2(testing::IsSubstring, "u = 0", exit.err);
  for (const std::string name : {"summary.json", "convergence.csv", "history.csv"})
    EXPECT_EQ(fold(read("output/" + name)).find("nan"), std::string::npos);
}
} // namespace
} // namespace fixfem::test
