#pragma once

#include <fixfem/adaptive/setup.h>
#include <fixfem/estimation/richer_space.h>
#include <fixfem/iteration/modes.h>

namespace fixfem
{
/// A solution on a mesh that is fine enough for its modes, which may be finer than it needs itself.
class Stability
{
public:
  /// All three must outlive it.
  Stability(const Setup &setup, const Discretization &discretization, const Vector &solution);

  /// Nothing if the modes are too many or too fine to be counted.
  std::optional<unsigned int> count_unstable();

  /// The mode that grows fastest or decays most slowly, as a function of space().
  std::optional<Eigenpair> leading_mode();

  const Space &space() const { return system.value().space; }

private:
  std::unique_ptr<Discretization> finer;
  std::optional<RicherSpace> richer;
  Vector u;
  bool is_resolved = false;
  Profile profile;
  std::optional<System> system;
};
} // namespace fixfem
