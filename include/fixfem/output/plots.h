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

/// Estimate and error against the unknowns, and the effectivity where the error is known, with a
/// curve for each table. `optimal_rate` is degree / dimension, for a fixed degree.
std::vector<Plot> convergence_plots(const std::vector<ConvergenceTable> &tables,
                                    double optimal_rate);

/// eta against eta_fp, step by step.
std::vector<Plot> step_plots(const History &history, double theta);

/// The solution and the mesh, whole and at a layer. All ranks take part.
std::vector<Plot> solution_plots(const Solver &solver);
} // namespace fixfem
