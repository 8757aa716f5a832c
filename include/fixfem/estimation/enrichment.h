#pragma once

#include <fixfem/discretization/discretization.h>
#include <fixfem/iteration/system.h>

namespace fixfem
{
/// How far the solution moves when every cell gets one more degree.
struct Enrichment
{
  /// In the norm, and at a node.
  double norm, largest;
};

/// Takes one Newton step in the richer space. Unlike an indicator, it sees the error that a flow or
/// a matrix conductivity carries far from its cause. The cells must be hypercubes.
Enrichment enrich(const System &system, const Discretization &discretization, const Vector &u);
} // namespace fixfem
