#pragma once

#include <fixfem/discretization/space.h>

namespace fixfem
{
/// A rectangle of the plane z = constant; in 1D an interval.
struct Window
{
  Position lower, upper;

  /// The whole domain; in 3D its middle slice.
  static Window whole(const FlatMesh &mesh);

  /// A part of this window, some layer widths across, around the smallest of the cells in which u
  /// is steep.
  Window zoom(const Space &space, const Vector &u) const;
};

/// A function sampled at the centres of the pixels of a window. Its size does not depend on that of
/// the mesh, and it shows curved cells and slices as they are.
struct Raster
{
  /// Collects the pixels of all ranks.
  Raster(const Space &space, const Vector &u, const Window &window, std::size_t longer_side);

  /// Whether a pixel lies in another cell than the one to its left or below it.
  bool is_on_edge(std::size_t i, std::size_t j) const;

  Position centre(std::size_t i, std::size_t j) const;

  Window window;
  std::size_t width, height = 1;
  /// At j * width + i. Outside the domain both are minus infinity.
  std::vector<double> values, cells;
  /// The degree of the cell at a pixel, or NaN.
  double degree(std::size_t at) const;
};
} // namespace fixfem
