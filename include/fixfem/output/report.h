#pragma once

#include <fixfem/output/gnuplot.h>
#include <fixfem/output/summary.h>

namespace fixfem
{
/// What report.html shows, for one run or for a sweep.
struct Report
{
  using Lines = std::vector<std::pair<std::string, std::string>>;

  std::string title;
  Lines problem, results;
  /// One of each for each run.
  std::vector<Outcome> outcomes;
  std::vector<ConvergenceTable> tables;
  std::vector<Figure> figures;
  /// So many of them are about the whole of a sweep.
  std::size_t n_leading_figures = 0;

  static Lines describe(const SolverSettings &settings);

  /// One page that needs no other file, no script and no network.
  std::string html() const;
};
} // namespace fixfem
