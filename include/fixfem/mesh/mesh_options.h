#pragma once

namespace fixfem
{
struct MeshOptions
{
  /// The degree of the elements; curved cells get a mapping to match. If the cells have degrees
  /// of their own, the mapping matches at least this one.
  unsigned int degree = 1;
  bool anisotropic = false;
  /// Use p4est, even on one rank.
  bool distributed = false;
  /// Gauss points in each direction of a cell of that degree.
  unsigned int quadrature_points = 3;
  bool balance_at_vertices = false;
};
} // namespace fixfem
