#pragma once

#include <array>
#include <cmath>
#include <string>

namespace fixfem
{
/// A point or a vector of any dimension; the unused coordinates are zero.
using Position = std::array<double, 3>;

inline Position operator+(const Position &a, const Position &b)
{
  return {a[0] + b[0], a[1] + b[1], a[2] + b[2]};
}

inline Position operator-(const Position &a, const Position &b)
{
  return {a[0] - b[0], a[1] - b[1], a[2] - b[2]};
}

inline Position operator*(const double factor, const Position &a)
{
  return {factor * a[0], factor * a[1], factor * a[2]};
}

inline double dot(const Position &a, const Position &b)
{
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

inline Position cross(const Position &a, const Position &b)
{
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

inline double length(const Position &a)
{
  return std::sqrt(dot(a, a));
}

/// A 3 x 3 matrix by columns. In fewer dimensions it is padded with the identity.
using Frame = std::array<Position, 3>;

constexpr Frame identity_frame = {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};

inline double determinant(const Frame &a)
{
  return dot(a[0], cross(a[1], a[2]));
}

/// The x with a x = b, by Cramer's rule.
inline Position solve(const Frame &a, const Position &b)
{
  return (1 / determinant(a)) * Position{determinant({b, a[1], a[2]}), determinant({a[0], b, a[2]}),
                                         determinant({a[0], a[1], b})};
}

/// "(0.5, 0.25)", for messages.
std::string to_text(const Position &point, unsigned int dim);
} // namespace fixfem
