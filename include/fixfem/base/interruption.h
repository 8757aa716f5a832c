#pragma once

#include <fixfem/base/ranks.h>

#include <stdexcept>

namespace fixfem
{
class Interrupted : public std::runtime_error
{
public:
  Interrupted() : std::runtime_error("the run was interrupted") {}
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
    if (ranks::any(is_pending()))
      throw Interrupted();
  }

private:
  std::function<bool()> is_asked_for;
};
} // namespace fixfem
