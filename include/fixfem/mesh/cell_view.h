#pragma once

#include <fixfem/mesh/coarse_mesh.h>
#include <fixfem/problem/datum.h>

#include <deque>

namespace fixfem
{
/// An expression of the position on the boxes of one cell.
class CellView
{
public:
  using Degrees = TensorPolynomial::Degrees;

  CellView(const CoarseMesh &mesh, const unsigned int cell) : mesh(mesh), cell(cell)
  {
    const Position centre = {0.5, 0.5, 0.5};
    for (unsigned int k = 0; k < mesh.dim; ++k)
    {
      const double size = length(mesh.jacobian(cell, centre)[k]);
      rounding[k] =
        (mesh.chart.empty() ? 1e-14 : 1e-12) * (length(mesh.point(cell, centre)) + size) / size;
    }
  }

  /// The cell without a rim as wide as rounding.
  SubBox interior() const { return {rounding, Position{1, 1, 1} - rounding}; }

  /// Holds the cell.
  Box bounds() const
  {
    const unsigned int degree = mesh.chart.empty() ? 1 : 4;
    Box box{};
    const ByVariable<std::vector<double>> x = samples(degrees_of({}, degree), {});
    for (unsigned int k = 0; k < mesh.dim; ++k)
    {
      const Range range = Range::of(x[k]);
      const double bulge = mesh.chart.empty() ? 0 : 0.1 * range.width();
      box[k] = {range.lower - bulge, range.upper + bulge};
    }
    box[Variable::region] = Range::empty().hull(mesh.region(cell));
    return box;
  }

  Degrees degrees_of(const SubBox &box,
                     const unsigned int degree = HiddenVariation::grid_degree) const
  {
    Degrees degrees{};
    for (unsigned int k = 0; k < mesh.dim; ++k)
      degrees[k] = box.width(k) > 0 ? degree : 0;
    return degrees;
  }

  HiddenVariation::Finding examine(const Datum &datum, const SubBox &box) const
  {
    return datum.examine(degrees_of(box), samples(degrees_of(box), box));
  }

  /// Whether a function is seen to have both signs in the cell, farther inside than a millionth of
  /// it.
  bool sees_both_signs(const Datum &function) const
  {
    if (!function.enclose(bounds()).value_or(Range()).holds(0))
      return false;
    const auto inside = [&](const double rim)
    {
      const Position margin = Position{rim, rim, rim} + 100. * rounding;
      return SubBox{margin, Position{1, 1, 1} - margin};
    };
    // Enclosures lead to small closed curves. At a face that follows one they could tell nothing.
    Range seen = Range::of(examine(function, inside(1e-6)).values);
    std::deque<SubBox> open = {inside(0.01)};
    for (std::size_t n = 0; n < 300 && !open.empty() && !(seen.lower < 0 && seen.upper > 0);
         ++n, open.pop_front())
    {
      const SubBox box = open.front();
      const HiddenVariation::Finding finding = examine(function, box);
      seen = seen.hull(Range::of(finding.values));
      unsigned int widest = 0;
      for (unsigned int k = 1; k < mesh.dim; ++k)
        widest = box.width(k) > box.width(widest) ? k : widest;
      if (finding.range.lower < 0 && finding.range.upper > 0)
        for (const SubBox &half : box.halves(widest))
          open.push_back(half);
    }
    return seen.lower < 0 && seen.upper > 0;
  }

  const CoarseMesh &mesh;
  unsigned int cell;
  /// The width in reference coordinates below which places cannot be told apart.
  Position rounding{};

private:
  ByVariable<std::vector<double>> samples(const Degrees &degrees, const SubBox &box) const
  {
    const GridLines grid = TensorPolynomial::nodes(degrees, box);
    std::vector<Position> points;
    if (!mesh.chart.empty())
      points = mesh.chart.points(mesh.patches[cell], grid);
    else
      for (const double z : grid[2])
        for (const double y : grid[1])
          for (const double x : grid[0])
            points.push_back(mesh.point(cell, {x, y, z}));
    ByVariable<std::vector<double>> x;
    for (const Position &point : points)
      for (unsigned int k = 0; k < 3; ++k)
        x[k].push_back(point[k]);
    x[Variable::region].assign(points.size(), mesh.region(cell));
    return x;
  }
};

} // namespace fixfem
