#pragma once

#include <fixfem/adaptive/solver.h>
#include <fixfem/output/tables.h>

namespace fixfem
{
/// A picture as gnuplot commands and the data that they read, both to be saved under `name`.
struct Plot
{
  std::string name, caption, commands, data;
};

/// A first block of data with the labels of the axes, and the commands that read it. The user's
/// names stay out of the script that way.
std::string axis_labels(const std::string &x, const std::string &y);
constexpr const char *read_axis_labels =
  "stats data index 0 using (x_name = strcol(1), y_name = strcol(2), 0) nooutput\nset xlabel "
  "x_name noenhanced\nset ylabel y_name noenhanced\n";

/// Estimate and error against the unknowns, and the effectivity where the error is known, with a
/// curve for each table. `optimal_rate` is degree / dimension, for a fixed degree.
std::vector<Plot> convergence_plots(const std::vector<ConvergenceTable> &tables,
                                    double optimal_rate);

/// Each quantity or, without any, the integral, against a swept key.
std::vector<Plot> sweep_plots(const std::vector<ConvergenceTable> &tables);

/// The error estimates of the quantities of one run against the unknowns.
std::vector<Plot> quantity_plots(const ConvergenceTable &table);

/// eta against eta_fp, step by step.
std::vector<Plot> step_plots(const History &history, double theta);

/// The solution and the mesh, whole and at a layer. All ranks take part.
std::vector<Plot> solution_plots(const Solver &solver);

/// One function on the whole domain. `label` is its symbol. All ranks take part.
Plot function_plot(const std::string &name, const std::string &caption, const std::string &label,
                   const Space &space, const Vector &function);

/// The leading mode, if the unstable ones were counted.
std::vector<Plot> mode_plots(const Solver &solver, const Result &result);
} // namespace fixfem
