#pragma once

#include <fixfem/branches/family.h>
#include <fixfem/iteration/system.h>

namespace fixfem
{
/// A function with a coordinate of the parameter: a point near a branch, or a direction.
struct State
{
  State moved(const double length, const State &direction) const
  {
    State result = *this;
    result.u.add(length, direction.u);
    result.p += length * direction.p;
    return result;
  }

  Vector u;
  double p = 0;
};

/// The inner product that measures the length of a branch. It takes the mean over the nodes, so
/// that a spike counts as much as the mesh makes of it.
struct Metric
{
  double dot(const State &a, const State &b) const
  {
    return a.u * b.u / (static_cast<double>(a.u.size()) * height * height) +
           a.p * b.p / (width * width);
  }
  double length(const State &a) const { return std::sqrt(dot(a, a)); }
  /// The largest relative change of any value.
  double reach(const State &a) const
  {
    return std::max(a.u.linfty_norm() / height, std::abs(a.p) / width);
  }
  State normalized(State a) const
  {
    const double size = length(a);
    a.u /= size;
    a.p /= size;
    return a;
  }

  /// Large changes of u and of the coordinate.
  double height = 1, width = 1;
};

/// The discrete equation at one value of the parameter.
struct Member
{
  Member(const Family &family, const Setup &setup, const Space &space, double coordinate);

  Problem problem;
  Profile profile;
  System system;
  /// F' near the solution, once that is found.
  const LinearSolver *derivative = nullptr;
};

/// A point of the discrete branch.
struct Corrected
{
  State point;
  /// It has length 1.
  State tangent;
  std::optional<unsigned int> unstable_modes;
  /// It lasts as long as the space.
  std::unique_ptr<Member> member;
};

/// Newton's method for F(u, p) = 0 on the plane through a guess that is normal to a direction.
/// Unlike that for a fixed p, this system is regular at a fold.
struct Corrector
{
  /// The tangent points to the side of the normal. With `accuracy` zero the point is exact to
  /// rounding, and F' is the one right there. Throws Divergence.
  Corrected correct(State guess, const State &normal, double accuracy) const;

  const Family &family;
  const Setup &setup;
  const Space &space;
  Metric metric;
};
} // namespace fixfem
