#pragma once

#include <fixfem/base/ranks.h>

#include <stdexcept>

namespace fixfem
{
/// After a signal, a step has this long to end with its results. Then it is abandoned.
constexpr double seconds_of_grace = 0.4;

class Interrupted : public std::runtime_error
{
public:
  Interrupted() : std::runtime_error("the run was interrupted") {}
};

class Abandoned : public std::runtime_error
{
public:
  Abandoned() : std::runtime_error("the run was interrupted in the middle of a step") {}
};

/// While one exists, the loops and solvers that this thread calls give up as soon as `is_due` says
/// so, by throwing Abandoned. An inner one without a function protects work that must end.
class Abandonment
{
public:
  explicit Abandonment(std::function<bool()> is_due = {});
  ~Abandonment();
  Abandonment(const Abandonment &) = delete;
  Abandonment &operator=(const Abandonment &) = delete;

  /// For any place. It does nothing on several ranks, which must give up together.
  static void poll();
  /// For a place that all ranks come to.
  static void poll_together();

  /// Runs a library's long call, which cannot be polled, on a thread of its own. The job must own
  /// its data, because it runs on if it is abandoned.
  static void wait_for(const std::function<void()> &job);
  /// Whether one still runs. The program must then end without its destructors.
  static bool has_left_a_job();

private:
  std::function<bool()> is_due;
  const Abandonment *outer;
};

/// Lets a long computation end early when the user asks for it.
class Interruption
{
public:
  explicit Interruption(std::function<bool()> is_asked_for = {})
    : is_asked_for(std::move(is_asked_for))
  {
  }

  /// Whether this rank was asked to stop. It may then skip its work up to the next check().
  bool is_pending() const { return is_asked_for && is_asked_for(); }

  /// Throws Interrupted on all ranks, which must call it together, if any was asked to stop.
  void check() const
  {
    Abandonment::poll();
    if (ranks::any(is_pending()))
      throw Interrupted();
  }

private:
  std::function<bool()> is_asked_for;
};
} // namespace fixfem
