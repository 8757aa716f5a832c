#pragma once

#include <fixfem/base/polynomials.h>
#include <fixfem/base/position.h>

namespace fixfem
{
/// A box inside the unit cube. It may be flat in some directions.
struct SubBox
{
  Position lower = {0, 0, 0}, upper = {1, 1, 1};

  double width(const unsigned int k) const { return upper[k] - lower[k]; }

  /// The point of the unit cube that has these coordinates relative to the box.
  double at(const unsigned int k, const double t) const
  {
    return (1 - t) * lower[k] + t * upper[k];
  }

  std::array<SubBox, 2> halves(const unsigned int k) const
  {
    std::array<SubBox, 2> result = {*this, *this};
    result[0].upper[k] = result[1].lower[k] = at(k, 0.5);
    return result;
  }
};

/// The coordinates of a tensor grid in each direction.
using GridLines = std::array<std::vector<double>, 3>;

/// A polynomial on the unit cube, by its values at the Gauss-Lobatto points, x running fastest.
struct TensorPolynomial
{
  using Degrees = std::array<unsigned int, 3>;

  /// The grid on a box whose values define a polynomial. Degree zero has the middle alone.
  static GridLines nodes(const Degrees &degrees, const SubBox &box = {});

  /// The grid of n Gauss points in each direction whose degree is not zero.
  static GridLines gauss_points(const Degrees &degrees, unsigned int n, const SubBox &box = {});

  /// The best approximation of values at those points, in the norm of the Gauss rule.
  static TensorPolynomial fit(const Degrees &degrees, unsigned int n, std::vector<double> samples);

  std::vector<double> at(const GridLines &grid) const;

  /// The same function, with the box as its unit cube.
  TensorPolynomial on(const SubBox &box) const { return {degrees, at(nodes(degrees, box))}; }

  /// The coefficients in the Bernstein basis. The polynomial lies between their extremes.
  std::vector<double> bernstein() const;

  /// The direction in which neighbouring values differ most.
  unsigned int steepest_direction() const;

  /// The distance in `values` between neighbours in a direction, and for k = 3 their number.
  static std::size_t stride(const Degrees &degrees, const unsigned int k)
  {
    return k == 0 ? 1 : stride(degrees, k - 1) * (degrees[k - 1] + 1);
  }

  Degrees degrees{};
  std::vector<double> values = {0};
};

/// From the values at the Gauss-Lobatto points of a degree to the Bernstein coefficients.
const SmallMatrix &to_bernstein(unsigned int degree);

/// From values at points with weights to the coefficients of their least-squares fit. Entry (q, j)
/// of `basis` is function j at point q.
SmallMatrix least_squares(const SmallMatrix &basis, const std::vector<double> &weights);
} // namespace fixfem
