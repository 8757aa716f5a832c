#pragma once

#include <fixfem/discretization/measures/balance.h>

namespace fixfem
{
/// The value of a quantity for one function, and the sizes that its errors go with.
struct Reading
{
  /// Not finite if the quantity does not exist.
  double value = NAN;
  /// The integral of the absolute integrand or flux, or the largest size in the cell of the point.
  double magnitude = 0;
  /// The same for the whole domain.
  double scale = 0;
  /// How fast a value changes with its point.
  double slope = 0;
  /// About how much it changes if u does by up to 1 everywhere; zero for a flux.
  double sensitivity = 0;
  /// The largest slope of its integrand by u; and the error of its quadrature, with the shares of
  /// MissedIntegral.
  double steepest = 0, quadrature_error = 0;
  std::vector<double> quadrature_shares = {};
  /// The largest slope of its integrand by the gradient.
  double steepest_by_gradient = 0;

  /// Where a value or a maximum was read. Only one rank has the place.
  Position point = {};
  std::optional<CellPoint> place = {};
  /// How much a value differs between the cells that meet at its point, as a gradient may.
  double spread = 0;

  /// Those of the parts of a combination.
  std::vector<Reading> parts = {};
};

using BalanceSource = std::function<const Balance &()>;

/// `balance` gives the flows of u, and is called only for a flux.
std::vector<Reading> read_off(const Problem &problem, const Space &space, const Vector &u,
                              const std::vector<Quantity> &quantities,
                              const BalanceSource &balance);

/// Fills in the readings of those quantities that are values or maxima.
void read_points(const Problem &problem, const Space &space, const Vector &u,
                 const std::vector<Quantity> &quantities, std::vector<Reading> &readings);

std::vector<double> values_of(const std::vector<Reading> &readings);

/// The walls with these ids that this rank has, the periodic ones included.
std::vector<const FlatMesh::Wall *> walls_among(const FlatMesh &mesh,
                                                const std::set<BoundaryId> &ids);

/// How steep a function of height 1 can be in a cell, by Markov's inequality.
double steepness_in(const Space &space, CellIndex cell);
} // namespace fixfem
