#pragma once

#include <fixfem/adaptive/solver.h>
#include <fixfem/output/directory.h>
#include <fixfem/output/vtu.h>

namespace fixfem
{
/// Writes u, its gradient, the flux epsilon a grad u, the regions, the indicators, the degrees and,
/// if known, the error for ParaView or VisIt: `stem`.vtu or, on several ranks, `stem`.pvtu with its
/// pieces. The cells are VTK's Lagrange cells of full degree.
void write_solution(const OutputDirectory &directory, const std::string &stem,
                    const Solver &solver);

/// The same for a function that is not a solver's. Without `indicators` they are zero.
void write_solution(const OutputDirectory &directory, const std::string &stem, const Setup &setup,
                    const Space &space, const Vector &solution, const Indicators &indicators = {});

/// The two halves of that: the grid of this rank's cells, and its files.
VtuGrid solution_grid(const Problem &problem, const Space &space, const Vector &solution,
                      const Indicators &indicators, VtuGrid::Form form);
void write_grid(const OutputDirectory &directory, const std::string &stem, const VtuGrid &grid);

/// Single precision, unless it would blur the points of a cell or the digits that were asked for.
VtuGrid::Form form_of_file(const Space &space, const StoppingSettings &stopping);

/// solution.pvd, which lists the files solution-000, solution-001, ... of so many meshes.
void write_solution_list(const OutputDirectory &directory, std::size_t n_meshes);

/// The same with a time for each file.
void write_solution_list(const OutputDirectory &directory, const std::vector<double> &times);
} // namespace fixfem
