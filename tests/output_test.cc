#include "support.h"

#include <fixfem/output/escape.h>

namespace fixfem::test
{
namespace
{
using Output = InDirectory;

TEST_F(Output, HasTheFilesAndColumnsOfTheInterface)
{
  const Exit exit = run(command(root / "prm/l-shape.prm",
                                {"Output/Solution=all", "Stopping/Tolerance=2e-2"}, {"--quiet"}));
  EXPECT_EQ(exit.status, 0);
  EXPECT_EQ(exit.out + exit.err, "");
  EXPECT_EQ(split(read("output/convergence.csv"), '\n')[0],
            "cycle,cells,unknowns,iterations,h_min,eta_fem,eta_fp,oscillation,estimate,rate,energy,"
            "error,l2_error,h1_error,effectivity,seconds,degree,lowest_degree,free_unknowns,cube_"
            "root,exponent,cost,max_error");
  EXPECT_EQ(split(read("output/history.csv"), '\n')[0],
            "step,cycle,unknowns,step_size,eta_fem,eta_fp,action,seconds,energy,error");
  for (const std::string &key : split(
         "format version status reason cycles iterations cells unknowns estimate error bound "
         "bound_note energy integral norm norm_weight minimum maximum boundary_flux probes seconds",
         ' '))
    EXPECT_TRUE(summary().contains(key)) << key;
  for (const std::string field : {"u", "indicator", "error"})
    EXPECT_PRED_FORMAT2(testing::IsSubstring, "Name=\"" + field + "\"",
                        read("output/solution.vtu"));
  EXPECT_PRED_FORMAT2(testing::IsSubstring, "solution-001.vtu", read("output/solution.pvd"));
}

TEST_F(Output, ThinCellsAreWrittenInDoublePrecision)
{
  for (const auto &[epsilon, type] : {std::pair{"1", "Float32"}, std::pair{"1e-12", "Float64"}})
  {
    ASSERT_EQ(
      run(command(root / "prm/layer.prm", {std::string("Problem/Epsilon=") + epsilon})).status, 0);
    EXPECT_PRED_FORMAT2(testing::IsSubstring, std::string("<Points>\n<DataArray type=\"") + type,
                        read("output/solution.vtu"));
    EXPECT_PRED_FORMAT2(testing::IsSubstring, "Name=\"degree\"", read("output/solution.vtu"));
  }
}

TEST_F(Output, ParametersRepeatTheRun)
{
  ASSERT_EQ(
    run(command(root / "prm/channel.prm", {"Problem/Epsilon=1e-3"}, {"--output", "first #1"}))
      .status,
    0);
  const auto table = timeless_table("first #1");
  ASSERT_EQ(run(command("first #1/parameters.prm")).status, 0);
  EXPECT_EQ(timeless_table("first #1"), table);
  EXPECT_FALSE(fs::exists("output"));
}

TEST_F(Output, ASweepVariesItsLastKeyFastest)
{
  ASSERT_EQ(run(command(write("a.prm", ""),
                        {"Study/Sweep=Problem/Epsilon: 1, 0.1; Discretization/Degree: 1, 2",
                         "Stopping/Maximum cycles=1", "Stopping/Tolerance=0"}))
              .status,
            0);
  EXPECT_EQ(read("output/convergence.csv").rfind("Problem/Epsilon,Discretization/Degree,cycle,", 0),
            0);
  std::vector<std::string> runs;
  for (const auto &row : read_csv("output/convergence.csv"))
    runs.push_back(row.at("Problem/Epsilon") + " " + row.at("unknowns"));
  EXPECT_EQ(runs, (Options{"1 9", "1 25", "0.1 9", "0.1 25"}));
  EXPECT_EQ(summary("output/run-004")["unknowns"], 25);
}

TEST_F(Output, StaleResultsGoAndTheUsersFilesStay)
{
  write("a.prm", "");
  write("output/summary.json", "mine");
  ASSERT_EQ(run(command("a.prm", {"Study/Sweep=Problem/Epsilon: 1, 0.1", "Output/Solution=all",
                                  "Output/Checkpoint=true"}))
              .status,
            0);
  write("output/run-002/notes.txt", "mine");
  ASSERT_EQ(run(command("a.prm", {"Output/Solution=none"})).status, 0);
  std::set<std::string> files;
  for (const auto &entry : fs::recursive_directory_iterator("output"))
    files.insert(entry.path().lexically_relative("output").string());
  EXPECT_EQ(files,
            (std::set<std::string>{".fixfem-files", "convergence.csv", "convergence.tex",
                                   "convergence.txt", "history.csv", "parameters.prm", "run-002",
                                   "run-002/notes.txt", "summary.json", "summary.json.saved"}));
  EXPECT_EQ(read("output/summary.json.saved"), "mine");
}

TEST_F(Output, AFailedWriteIsReportedAndLeavesNoHalfFile)
{
  // A file in the place of the draft stands for a full disk: /dev/full takes no bytes.
  fs::create_directory("output");
  fs::create_symlink("/dev/full", "output/solution.vtu.part");
  const Exit exit = run(command(write("a.prm", "")));
  EXPECT_EQ(exit.status, 1);
  EXPECT_PRED_FORMAT2(testing::IsSubstring, "cannot write output/solution.vtu: No space left",
                      exit.err);
  EXPECT_FALSE(fs::exists("output/solution.vtu") || fs::exists("output/solution.vtu.part") ||
               fs::exists("output/summary.json"));
  EXPECT_FALSE(read_csv("output/convergence.csv").empty());
}

TEST_F(Output, ReportsHaveTheirPictures)
{
  const std::vector<std::pair<Options, Options>> cases = {
    {{layer_solution(2), "Problem/Manufacture data=true"},
     {"convergence", "effectivity", "steps", "solution", "mesh", "zoom", "degrees"}},
    {{"Dimension=1"}, {"convergence", "steps", "solution", "zoom"}},
    {{"Dimension=3", "Discretization/Degree=1", "Stopping/Maximum cycles=1"},
     {"solution", "mesh", "zoom"}},
    {{"Problem/Epsilon=1", "Problem/Reaction=8*exp(u)"}, {"steps"}},
    {{"Problem/Reaction=0"}, {"solution"}}};
  for (const auto &[options, pictures] : cases)
  {
    const Exit exit = run(command(root / "prm/layer.prm", options + Options{"Output/Report=true"}));
    EXPECT_EQ(exit.err.find("gnuplot"), std::string::npos) << exit.err;
    for (const std::string &name : pictures)
      EXPECT_EQ(read("output/plots/" + name + ".png").substr(1, 3), "PNG");
    EXPECT_PRED_FORMAT2(testing::IsSubstring, "data:image/png;base64,iVBOR",
                        read("output/report.html"));
  }
}

TEST_F(Output, WithoutGnuplotTheRunSucceedsAndSaysSo)
{
  const Exit exit =
    run(Options{"env", "PATH=/nonexistent"} + command(write("a.prm", ""), {"Output/Report=true"}));
  EXPECT_EQ(exit.status, 0);
  EXPECT_PRED_FORMAT2(testing::IsSubstring, "gnuplot was not found", exit.err);
  EXPECT_TRUE(fs::exists("output/report.html") && fs::exists("output/plots/convergence.gp"));
}

TEST_F(Output, UsersTextStaysText)
{
  const std::string hostile = "<script>`touch ran`$(touch ran)\"'\\input{x}&.msh";
  write(hostile, read(root / "tests/meshes/plate-41.msh"));
  const Exit exit =
    run(command(write("<b>.prm", ""),
                {"Study/Sweep=Problem/Reaction: -u+1; Mesh/File: " + hostile, "Output/Report=true"},
                {"--output", "`touch ran`'"}));
  ASSERT_EQ(exit.status, 0) << exit.err;
  EXPECT_EQ(exit.err.find("gnuplot"), std::string::npos) << exit.err;
  for (const auto &entry : fs::recursive_directory_iterator("."))
    EXPECT_NE(entry.path().filename(), "ran");

  const fs::path output = "`touch ran`'";
  const std::string page = read(output / "report.html");
  EXPECT_EQ(page.find("<script"), std::string::npos);
  EXPECT_PRED_FORMAT2(testing::IsSubstring, "<h1>&lt;b&gt;.prm</h1>", page);
  EXPECT_EQ(read(output / "convergence.tex").find("\\input{x}"), std::string::npos);
  EXPECT_EQ(read(output / "plots/convergence.gp").find("touch"), std::string::npos);
  EXPECT_PRED_FORMAT2(testing::IsSubstring, "\n'-u+1,\"<script>`touch ran`$(touch ran)\"\"'",
                      read(output / "convergence.csv"));
  EXPECT_EQ(escape::csv("-1e-3"), "-1e-3");
  EXPECT_EQ(escape::tex("50%_a^b"), "50\\%\\_a\\textasciicircum{}b");
}
} // namespace
} // namespace fixfem::test
