#pragma once

#include <fixfem/discretization/space.h>

namespace fixfem
{
/// The plane on which one coordinate has a value.
struct Plane
{
  unsigned int axis;
  double height;
};

/// The ranges of the coordinates of a mesh, on all ranks.
std::array<Range, 3> bounding_box(const FlatMesh &mesh);

/// The plane through one of some points that shows most of u. Without points it goes through the
/// middle of the domain or an extreme of u. In the list of `axes`, those that come first are
/// preferred.
Plane telling_plane(const Space &space, const Vector &u, std::vector<Position> points,
                    const std::vector<unsigned int> &axes = {2, 1, 0});

/// A rectangle of a plane; in 1D an interval. Its coordinates run across the picture, up it, and
/// out of it.
struct Window
{
  Position lower, upper;
  /// The coordinate of space that each of those is.
  std::array<unsigned int, 3> axes = {0, 1, 2};

  Position to_picture(const Position &x) const { return {x[axes[0]], x[axes[1]], x[axes[2]]}; }
  Position to_space(const Position &in_picture) const
  {
    Position x{};
    for (unsigned int k = 0; k < 3; ++k)
      x[axes[k]] = in_picture[k];
    return x;
  }

  /// The whole domain; in 3D its cut with a plane.
  static Window whole(const FlatMesh &mesh, const Plane &plane);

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
