#pragma once

#include <fixfem/output/tables.h>

// Each file compiles alone, and gives only its tables when a document \input's it. A table that is
// too wide or too long for an A4 page is cut into pieces.
namespace fixfem
{
/// The tables of some runs. Those of a sweep follow its own table.
std::string to_tex(const std::vector<ConvergenceTable> &tables);

/// That table alone.
std::string sweep_tex(const std::vector<ConvergenceTable> &tables);
} // namespace fixfem
