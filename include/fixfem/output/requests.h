#pragma once

#include <fixfem/adaptive/setup.h>
#include <fixfem/output/lines.h>
#include <fixfem/output/raster.h>
#include <fixfem/output/tables.h>

namespace fixfem
{

/// What the keys of Output ask for beside numbers, read and checked against the problem.
struct Requests
{
  /// `space` is that of the first mesh. Throws InputError.
  Requests(const OutputSettings &output, const Setup &setup, const Space &space,
           const Evaluator &evaluate, Notes &notes);

  std::vector<Line> lines;
  std::optional<Plane> slice;
  TableLayout layout;
};
} // namespace fixfem
