#include <fixfem/mesh/zero_set.h>

namespace fixfem
{
namespace
{
/// The distance below which two points of a cell of this size count as one.
double rounding(const Position &point, const double size)
{
  return 1e-11 * size + 1e-14 * length(point);
}
} // namespace

Position ZeroSet::gradient(const Position &point, const double size) const
{
  const double step = 1e-6 * size + 1e-12 * length(point);
  Position result{};
  for (unsigned int k = 0; k < 3; ++k)
    result[k] =
      (function(point + step * identity_frame[k]) - function(point - step * identity_frame[k])) /
      (2 * step);
  return result;
}

bool ZeroSet::holds(const Position &point, const double size) const
{
  return std::abs(function(point)) <= rounding(point, size) * length(gradient(point, size));
}

std::optional<Position> ZeroSet::project(const Position &point, const double reach) const
{
  Position next = point;
  for (int iteration = 0; iteration < 12; ++iteration)
  {
    const Position slope = gradient(next, reach);
    const Position move = (function(next) / dot(slope, slope)) * slope;
    next = next - move;
    if (!(length(next - point) < reach))
      return std::nullopt;
    if (length(move) <= rounding(next, reach))
      return next;
  }
  return std::nullopt;
}

double ZeroSet::crossing(const std::function<Position(double)> &path, double from, double to) const
{
  const int first = side(path(from));
  while (std::abs(to - from) > 2e-16)
  {
    const double middle = (from + to) / 2;
    (side(path(middle)) == first ? from : to) = middle;
  }
  return (from + to) / 2;
}

std::optional<Position> ZeroSet::meet(const Position &start, const Position &direction,
                                      const int left) const
{
  const int first = side(start);
  const auto path = [&](const double t) { return start + (first == left ? -t : t) * direction; };
  double near = 0;
  for (const double far : {1e-12, 1e-6, 0.01, 0.03, 0.06, 0.1, 0.15, 0.2, 0.26})
    if (side(path(far)) != first)
      return path(crossing(path, near, far));
    else
      near = far;
  return std::nullopt;
}

std::optional<Arc> ZeroSet::arc(const Position &from, const Position &to, const int left) const
{
  const Position chord = to - from, normal = {-chord[1], chord[0], 0};
  const double allowed = rounding(from, length(chord));
  Arc result;
  for (const double t : Arc::knots())
    result.nodes.push_back(from + t * chord);
  result.nodes.back() = to;

  // At an even pace, the degree that a mapping needs is much lower than along the chord.
  for (int round = 0; round < 4; ++round)
  {
    const Arc before = result;
    const std::vector<double> parameters = round == 0 ? Arc::knots() : before.even_parameters();
    double largest_move = 0;
    for (std::size_t i = 1; i < Arc::degree; ++i)
    {
      const std::optional<Position> point = meet(before.at(parameters[i]), normal, left);
      if (!point)
        return std::nullopt;
      largest_move = std::max(largest_move, length(*point - result.nodes[i]));
      result.nodes[i] = *point;
    }
    if (round == 0 && largest_move <= 3 * allowed)
      return Arc();
    if (largest_move <= 1e-9 * length(chord))
      break;
  }
  for (std::size_t i = 0; i < Arc::degree; ++i)
    if (!holds(result.at((Arc::knots()[i] + Arc::knots()[i + 1]) / 2), 3 * length(chord)))
      return std::nullopt;
  return result;
}
} // namespace fixfem
