#pragma once

#include <fixfem/iteration/anderson.h>
#include <fixfem/iteration/settings.h>
#include <fixfem/iteration/system.h>

namespace fixfem
{
/// One step from u^n along d = -B^-1 F(u^n), and what the estimators need to know of it.
struct Step
{
  /// t
  double size = 1;
  /// t |d|, which for the paper's iteration is |u^(n+1) - u^n|.
  double eta_fp = 0;
  /// How far the new iterate may still be from the discrete solution, going by the contraction
  /// measured so far. It guards the stop against iterations that creep.
  double remaining = 0;
  /// u^n and d; the step's linear problem is the one to estimate. After a Newton step they are
  /// u^(n+1) and nothing, which agrees with that to second order.
  Vector base;
  std::optional<Vector> direction;
  /// The largest entry of d, or 0 if d is rounding. The norm overlooks a small region, such as the
  /// corner in which two layers meet, even if the iteration diverges there.
  double largest_change = 0;
};

/// Zarantonello's iteration, plain or accelerated, or Newton's.
class Iteration
{
public:
  /// What is carried from mesh to mesh.
  struct Memory
  {
    /// The fixed t, or the one to try first.
    double step_size = 1;
    /// The last ratio of two successive |d| on a mesh.
    double contraction = 0.9;
    bool uses_newton = false;
  };

  /// Works on one mesh. `searches` says whether t comes from a line search.
  Iteration(System &system, const Method method, const bool searches, Memory &memory)
    : system(system), method(method), searches(searches), memory(memory)
  {
  }

  /// Replaces u with the next iterate. A linear solve may err by `goal`; a step shorter than
  /// `noise` is rounding. Throws Divergence, and then leaves u as it was.
  Step advance(Vector &u, double goal, double noise);

private:
  /// Each moves u, and returns the length of the move.
  double move_plainly(Vector &u, Step &step, double length, bool search);
  std::optional<double> move_accelerated(Vector &u, const Step &step);

  void measure_contraction(double length, const Step &step);

  System &system;
  Method method;
  bool searches;
  Memory &memory;

  Anderson anderson;
  /// F(u), if the last step left it behind.
  std::optional<Vector> residual;
  double first_length = 0, last_length = 0;
  /// The distance left to go over |d|, as last measured.
  double amplification = 0;
  unsigned int n_poor_steps = 0;
};
} // namespace fixfem
