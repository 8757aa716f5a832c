#pragma once

#include <fixfem/base/tensor_polynomial.h>
#include <fixfem/discretization/kernels/batch_values.h>
#include <fixfem/problem/datum.h>

namespace fixfem
{
/// The variables of a datum on one cell or boundary face, as polynomials on the unit cube, so
/// that they can be sampled and enclosed on any part of it. A triangle is a square with one side
/// collapsed, and a face has the degree zero across itself.
class CellPolynomials
{
public:
  /// What all cells, or all faces with one number, share. It knows which variables are needed.
  struct Tables
  {
    /// They serve the cells up to the degree of `element`.
    Tables(const Space &space, const Element &element, std::optional<unsigned int> face,
           Datum datum);

    const Space &space;
    std::optional<unsigned int> face;
    Datum datum;
    /// Those of the coordinates, and those of the other variables.
    TensorPolynomial::Degrees geometry_degrees, degrees;
    Tabulation geometry, solution;
  };

  /// The ghost entries of u must be current.
  CellPolynomials(const Tables &tables, const Vector &u);

  void reinit(CellIndex cell);

  /// This degree in each direction in which the cell or face extends, and zero in the others.
  TensorPolynomial::Degrees with_degree(unsigned int degree) const;

  /// The values of the needed variables on a grid.
  ByVariable<std::vector<double>> samples(const GridLines &grid) const;

  /// The values of the datum there.
  std::vector<double> evaluate(const GridLines &grid) const;

  /// The image of the middle of a box.
  Position position(const SubBox &box) const;

  /// The share of the unit cube that a box takes, times the largest volume or surface element.
  double measure(const SubBox &box) const;

  /// The integral of the datum over a box, by n Gauss points in each direction.
  double integral(const SubBox &box, unsigned int n) const;

  ByVariable<TensorPolynomial> variables;
  /// The unit cube without a rim as wide as the rounding of the coordinates, so that data which
  /// jump on a face have one value in the cell.
  SubBox interior;
  /// The mean length of the edges in each direction.
  Position lengths{};
  /// The largest |grad u| at the nodes.
  double steepness = 0;

  /// Whether the cell's faces were bent onto the jumps of the data, and the datum is tame inside
  /// them.
  bool is_rough_only_at_rim() const;

private:
  void measure_geometry();

  const Tables &tables;
  Solid solid = Solid::hexahedron;
  const Vector &u;
  BatchValues geometry, solution;
  double largest_element = 0;
  TensorPolynomial volume_element;
};

/// The points of the reference cell, or of a face of it, for a grid in the unit cube of
/// CellPolynomials. With the weights of the grid's lines they are a quadrature rule.
Points reference_points(const FlatMesh &mesh, std::optional<unsigned int> face,
                        const std::array<Rule, 3> &lines);

/// Those of n Gauss points in each direction of the cell or face.
Points reference_gauss_points(const FlatMesh &mesh, std::optional<unsigned int> face,
                              unsigned int n);
} // namespace fixfem
