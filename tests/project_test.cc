// The documents and the layout of the tree.

#include "support.h"

#include <regex>

namespace fixfem::test
{
namespace
{
using Project = InDirectory;

TEST_F(Project, TheParameterManualIsCurrent)
{
  EXPECT_EQ(run({FIXFEM_PROGRAM, "--print-manual"}).out, read(root / "doc/parameters.md"))
    << "run: build/fixfem --print-manual > doc/parameters.md";
}

TEST_F(Project, ThePrintedParametersAreTheDefaults)
{
  EXPECT_EQ(
    effective_parameters(write("printed.prm", run({FIXFEM_PROGRAM, "--print-parameters"}).out)),
    effective_parameters(write("empty.prm", "")));
}

TEST_F(Project, EveryParameterBlockOfTheDocumentsRuns)
{
  for (const std::string page :
       {"README.md", "doc/tutorial.md", "doc/problems.md", "doc/certified-bound.md",
        "doc/quantities.md", "doc/branches.md", "doc/time.md"})
  {
    const std::string text = read(root / page), opening = "```prm\n";
    ASSERT_NE(text.find(opening), std::string::npos) << page;
    for (std::size_t at = text.find(opening); at != std::string::npos; at = text.find(opening, at))
    {
      at += opening.size();
      const std::string block = text.substr(at, text.find("```", at) - at);
      const Exit exit = run(command(write("block.prm", block)));
      EXPECT_EQ(exit.status, 0) << page << "\n" << block << exit.err;
    }
  }
}

TEST_F(Project, TheTutorialGivesWhatItsTextSays)
{
  const std::string text = read(root / "doc/tutorial.md"), opening = "```prm\n";
  std::size_t at = 0;
  const auto run_next_block = [&]
  {
    at = text.find(opening, at) + opening.size();
    EXPECT_EQ(run(command(write("block.prm", text.substr(at, text.find("```", at) - at)))).status,
              0);
  };
  // In a layer, u' = (3/2 - 2u + u^4/2)^(1/2) / sqrt(eps), so u(sqrt(eps)) follows by Euler's
  // steps.
  double in_layer = 0;
  for (int i = 0; i < 1000000; ++i)
    in_layer += 1e-6 * std::sqrt(1.5 - 2 * in_layer + std::pow(in_layer, 4) / 2);
  run_next_block();
  const nlohmann::json probes = summary()["probes"];
  EXPECT_NEAR(probes[0]["value"], in_layer, 2 * probes[0]["error_estimate"].get<double>() + 1e-6);
  EXPECT_NEAR(probes[1]["value"], 1, 1e-4);

  run_next_block();
  const nlohmann::json fluxes = summary()["boundary_flux"];
  EXPECT_NEAR(fluxes["0"], 0.01 * std::sqrt(5.5), 1e-5);
  EXPECT_LT(fluxes["1"], 0);
  EXPECT_EQ(fluxes["2"], 0);

  run_next_block();
  for (const std::string folder : {"run-001", "run-002", "run-003", "run-004"})
  {
    const auto rows = read_csv("output/" + folder + "/convergence.csv");
    const auto entry = [&](const std::size_t i, const std::string &name)
    { return std::stod(rows.at(i).at(name)); };
    const std::size_t last = rows.size() - 1;
    const double rate = std::log(entry(last - 2, "error") / entry(last, "error")) /
                        std::log(entry(last, "unknowns") / entry(last - 2, "unknowns")),
                 half_degree = summary("output/" + folder)["degree"].get<double>() / 2;
    EXPECT_GT(rate, 0.95 * half_degree) << folder;
    EXPECT_LT(rate, (folder < "run-003" ? 1.2 : 2) * half_degree) << folder;
    for (std::size_t i = 0; i <= last; ++i)
    {
      EXPECT_GT(entry(i, "effectivity"), 1) << folder;
      EXPECT_LT(entry(i, "effectivity"), entry(i, "unknowns") > 1000 ? 2 : 30) << folder;
    }
  }
}

TEST_F(Project, EveryExampleOfTheGalleryRunsAndHasItsPicture)
{
  const std::string text = read(root / "doc/gallery.md");
  const std::regex entry(R"re(src="([^"]+)".* `([\w-]+\.prm)`:)re");
  std::size_t n_examples = 0;
  for (std::sregex_iterator match(text.begin(), text.end(), entry); match != std::sregex_iterator();
       ++match, ++n_examples)
  {
    EXPECT_TRUE(fs::exists(root / "doc" / (*match)[1].str())) << (*match)[1];
    const Exit exit = run(command(root / "prm" / (*match)[2].str()));
    EXPECT_EQ(exit.status, 0) << (*match)[2] << exit.err;
    // A bar may be narrower than the effect of a mesh's shape, which is worth saying.
    EXPECT_FALSE(std::regex_search(exit.err, std::regex("warning(?!.*shape of the mesh)")))
      << exit.err;
  }
  EXPECT_GT(n_examples, 10);
}

TEST_F(Project, OnlyTheEquationsPartSeesTheTypedExpressions)
{
  const std::regex typed(
    R"(problem(\.|->)(reaction(?!_on_arrays)|energy_reaction|diffusion|boundary)|BoundaryCondition|RateLaw)"),
    analysis(R"(\b(Primitive|Enclosure|TaylorEnclosure)\b|\.substitute\(|\.derivative\()");
  ASSERT_TRUE(std::regex_search(read(root / "source/problem/equation.cc"), typed));
  std::size_t n_files = 0;
  for (const std::string tree : {"include/fixfem", "source"})
    for (const auto &file : fs::recursive_directory_iterator(root / tree))
      if (const fs::path part = file.path().parent_path().filename();
          file.is_regular_file() && part != "problem" && part != "expression")
      {
        ++n_files;
        const std::string text = read(file.path());
        EXPECT_FALSE(std::regex_search(text, typed) || std::regex_search(text, analysis))
          << file.path();
      }
  EXPECT_GT(n_files, 100);
}

TEST_F(Project, EverySnippetOfTheseDocumentsIsInACompiledFile)
{
  const auto squeezed = [](const std::string &code)
  { return std::regex_replace(code, std::regex(R"(//.*|\s)"), ""); };
  std::string compiled;
  for (const std::string file : {"examples/own-estimator/own-estimator.cc",
                                 "tests/extending_test.cc", "tutorial/tutorial.cc"})
    compiled += squeezed(read(root / file));
  for (const std::string page : {"doc/extending.md", "doc/tutorial-program.md"})
  {
    const std::string text = read(root / page), opening = "```cpp\n";
    ASSERT_NE(text.find(opening), std::string::npos) << page;
    for (std::size_t at = text.find(opening); at != std::string::npos; at = text.find(opening, at))
    {
      at += opening.size();
      const std::string block = text.substr(at, text.find("```", at) - at);
      EXPECT_NE(compiled.find(squeezed(block)), std::string::npos) << page << "\n" << block;
    }
  }
}

TEST_F(Project, EverySourceThatTheCodeCitesIsInTheBibliography)
{
  const std::string bibliography = read(root / "doc/bibliography.md");
  const std::regex citation(R"((?:\[|; )([A-Z][^\][(),;=]+ (?:19|20)\d\d)(?=[\];]))"),
    line_break(R"(\n *///? )");
  std::size_t n_citations = 0;
  for (const std::string tree : {"include/fixfem", "source"})
    for (const auto &file : fs::recursive_directory_iterator(root / tree))
    {
      const std::string text =
        file.is_regular_file() ? std::regex_replace(read(file.path()), line_break, " ") : "";
      for (std::sregex_iterator match(text.begin(), text.end(), citation);
           match != std::sregex_iterator(); ++match, ++n_citations)
        EXPECT_NE(bibliography.find("| " + (*match)[1].str() + " |"), std::string::npos)
          << match->str();
    }
  EXPECT_GT(n_citations, 10);
}

TEST_F(Project, PartsUseOnlyThePartsBeforeThem)
{
  const Options order = {"base",   "expression", "problem",    "mesh",     "discretization",
                         "linear", "iteration",  "estimation", "adaptive", "branches",
                         "time",   "output",     "study"};
  const std::regex include("#include <fixfem/(\\w+)/");
  for (auto part = order.begin(); part != order.end(); ++part)
    for (const std::string tree : {"include/fixfem", "source"})
      for (const auto &file : fs::recursive_directory_iterator(root / tree / *part))
      {
        const std::string text = file.is_regular_file() ? read(file.path()) : "";
        for (std::sregex_iterator match(text.begin(), text.end(), include);
             match != std::sregex_iterator(); ++match)
          EXPECT_NE(std::find(order.begin(), part + 1, (*match)[1].str()), part + 1)
            << file.path() << " uses " << (*match)[1];
      }
}
} // namespace
} // namespace fixfem::test
