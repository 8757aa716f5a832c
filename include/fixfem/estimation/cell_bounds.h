#pragma once

#include <fixfem/discretization/space.h>
#include <fixfem/expression/interval.h>

namespace fixfem
{
/// For all e on a straight cell T with the face F:
/// |e|_F^2 <= area_over_volume (|e|_T^2 + 2 length |e|_T |grad e|_T).
struct TraceConstants
{
  double area_over_volume, length;
};

TraceConstants trace_constants(const FlatMesh &mesh, CellIndex cell, unsigned int face);

/// An interval that holds all values of a function, from its Bernstein coefficients.
Range enclosing_range(const Space &space, const Vector &function);
} // namespace fixfem
