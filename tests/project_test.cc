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
       {"README.md", "doc/tutorial.md", "doc/problems.md", "doc/certified-bound.md"})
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

TEST_F(Project, PartsUseOnlyThePartsBeforeThem)
{
  const Options order = {"base",           "expression", "problem",   "mesh",
                         "discretization", "linear",     "iteration", "estimation",
                         "adaptive",       "output",     "study"};
  const std::regex include("#include <fixfem/(\\w+)/");
  for (auto part = order.begin(); part != order.end(); ++part)
    for (const std::string tree : {"include/fixfem", "source"})
      for (const auto &file : fs::directory_iterator(root / tree / *part))
      {
        const std::string text = read(file.path());
        for (std::sregex_iterator match(text.begin(), text.end(), include);
             match != std::sregex_iterator(); ++match)
          EXPECT_NE(std::find(order.begin(), part + 1, (*match)[1].str()), part + 1)
            << file.path() << " uses " << (*match)[1];
      }
}
} // namespace
} // namespace fixfem::test
