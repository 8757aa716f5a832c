#pragma once

#include <fixfem/output/gnuplot.h>
#include <fixfem/output/summary.h>

namespace fixfem
{
/// What report.html shows, for one run or for a sweep.
struct Report
{
  using Lines = Statements;

  std::string title;
  Lines problem, results;
  /// One of each for each run.
  std::vector<Outcome> outcomes;
  std::vector<ConvergenceTable> tables;
  std::vector<Figure> figures;
  /// The numbers that the user has asked for.
  Lines requested = {};

  /// Appends a run.
  void add(const Outcome &outcome, ConvergenceTable table);

  static Lines describe(const SolverSettings &settings, const Domain &domain);

  /// One page that needs no other file, no script and no network.
  std::string html() const;
};
} // namespace fixfem
