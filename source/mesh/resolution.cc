#include <fixfem/base/limits.h>
#include <fixfem/mesh/resolution.h>

namespace fixfem
{
namespace
{
/// The part of the tolerance that one row of cells may use up.
constexpr double share = 0.3;

/// A nonlinear f adds an exponential that decays this much faster than the layer.
constexpr double harmonic = 2.5;

/// Where two layers meet, u is not smooth, and the error grows with the size of the first cell. So
/// that cell has at most this many widths of the layer for each degree.
constexpr double first_cell = 0.45;

/// The relative error of the best polynomial of a degree for exp(-x) between 0 and `size`. This is
/// the leading factor of its next Legendre coefficient, a Bessel function, after Debye.
double decay_error(const double size, const unsigned int degree)
{
  const double order = degree + 0.5, z = size / 2;
  return std::exp(std::hypot(order, z) - z - order * std::asinh(order / z));
}

/// The same for a cell of a layer. A width that changes with u comes from a nonlinear f, which adds
/// faster exponentials near the face, or gives the layer a tail that falls like a power.
double layer_error(const Layer &layer, const double from, const double to,
                   const unsigned int degree)
{
  const double width = std::min(layer.thinnest + from, layer.thickest),
               left = std::exp(-from / layer.thickest);
  const double plain = left * decay_error((to - from) / width, degree);
  if (layer.thinnest > 0.95 * layer.thickest)
    return plain;
  return std::max(plain, 0.2 * std::pow(left, harmonic) *
                           decay_error(harmonic * (to - from) / width, degree));
}

/// The cells get equal shares of the error of interpolating exp(-x / width), as in Bakhvalov's
/// meshes, until that is 1e-5. Where the width itself grows away from the wall, they grow
/// geometrically.
std::vector<double> cuts_for_degree(const Layer &layer, const unsigned int degree,
                                    const double room)
{
  std::vector<double> result;
  for (double at = 0; at < 12 * layer.thickest && result.size() < 24;)
  {
    const double width = std::min(layer.thinnest + at, layer.thickest);
    at += 0.26 * degree * width * std::min(std::exp(at / ((degree + 1) * layer.thickest)), 10.);
    if (!(at < room))
      break;
    result.push_back(at);
  }
  return result;
}

/// An outflow layer is followed until only rounding is left of it.
std::vector<double> with_far_cuts(std::vector<double> cuts, const Layer &layer, const double room)
{
  while (layer.is_outflow && !cuts.empty() && cuts.back() < 30 * layer.thickest &&
         2.2 * cuts.back() < room)
    cuts.push_back(2.2 * cuts.back());
  return cuts;
}

template <typename Error>
unsigned int least_degree(const Resolution &resolution, const Error &error)
{
  unsigned int degree = 1;
  while (degree < resolution.degree && error(degree) > share * resolution.tolerance)
    ++degree;
  return degree;
}
} // namespace

unsigned int highest_degree(const unsigned int dim)
{
  return dim == 3 ? 8 : limits::degree;
}

Resolution Resolution::for_tolerance(const double tolerance, const unsigned int dim)
{
  const double kept = std::clamp(tolerance, 1e-13, 0.1);
  return {std::min(static_cast<unsigned int>(std::lround(3 - 1.25 * std::log10(kept))),
                   highest_degree(dim)),
          kept};
}

std::vector<double> Resolution::cut_distances(const Layer &layer, const double room) const
{
  if (!is_adaptive())
    return with_far_cuts(cuts_for_degree(layer, degree, room), layer, room);

  // Each cell is as thick as its share of the tolerance allows.
  const double allowed = share * tolerance, end = -std::log(allowed) * layer.thickest;
  std::vector<double> result;
  for (double at = 0; at < end && result.size() < 24;)
  {
    Range next = {at + 1e-3 * layer.thinnest,
                  at == 0 ? std::min(end, first_cell * degree * layer.thinnest) : end};
    for (int halvings = 0; halvings < 16; ++halvings)
    {
      const double middle = at + std::sqrt((next.lower - at) * (next.upper - at));
      (layer_error(layer, at, middle, degree) <= allowed ? next.lower : next.upper) = middle;
    }
    // A sliver at the end is not worth a row of cells.
    const double to = end - next.lower < 0.35 * (next.lower - at) ? end : next.lower;
    if (!(to < room))
    {
      if (at > 0 && at < 0.5 * room)
        result.push_back(0.95 * room);
      break;
    }
    result.push_back(at = to);
  }
  while (layer.has_long_tail && !result.empty() && 6 * result.back() < room)
    result.push_back(6 * result.back());
  return with_far_cuts(std::move(result), layer, room);
}

unsigned int Resolution::degree_in_layer(const Layer &layer, const Range &distances) const
{
  return least_degree(*this, [&](const unsigned int p)
                      { return 0.99 * layer_error(layer, distances.lower, distances.upper, p); });
}

unsigned int Resolution::degree_near_singularity(const double height, const double exponent,
                                                 const Range &distances) const
{
  // The rate at which polynomials converge on an interval whose nearest singularity is at zero. The
  // distances go along the edges, so the farthest corner has about twice that of the far face.
  const double root = std::sqrt(2 * distances.lower / (distances.lower + distances.upper)),
               rate = (1 - root) / (1 + root);
  return distances.lower == 0
           ? 2
           : std::max(2U, least_degree(*this,
                                       [&](const unsigned int p) {
                                         return 0.02 * height *
                                                std::pow(distances.upper, exponent) *
                                                std::pow(rate, p);
                                       }));
}
} // namespace fixfem
