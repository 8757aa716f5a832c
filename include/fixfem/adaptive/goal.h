#pragma once

#include <fixfem/adaptive/candidate.h>
#include <fixfem/adaptive/checks.h>
#include <fixfem/adaptive/verdict.h>
#include <fixfem/estimation/quantity_errors.h>

namespace fixfem
{
/// What changes in the loop when the tolerance applies to some quantities: the two errors that the
/// switch compares, and the cells that are refined. An object is about one iterate.
class Goal
{
public:
  /// `earlier` are the meshes before this one.
  Goal(const Candidate &candidate, RicherSolution &richer, const std::vector<MeshRecord> &earlier);

  /// Puts in the errors of the quantity that is farthest from its tolerance, in units of that.
  void restate(Standing &now) const;

  /// Why the goal is not met. There is no remedy if a quantity is not finite, is lost in rounding,
  /// or does not settle.
  std::optional<Objection> obstacle() const;
  /// Why it is no success that the others are met: a quantity is zero.
  std::optional<Objection> zero() const;

  Marks choose_cells(const Discretization &discretization, const ErrorField &field, System &system,
                     RicherSolution &richer) const;

  /// The flows of the iterate, if a goal needed them.
  std::optional<Balance> flows;

private:
  struct State
  {
    Reading reading;
    QuantityError error;
    /// What Newton's step on this mesh would change, and the error that meets the tolerance.
    double of_iteration, target;
    bool is_zero;

    double excess() const
    {
      return is_zero || error.total() == 0 ? 0 : error.total() / std::max(target, 1e-300);
    }
  };

  std::size_t worst() const;
  std::string describe(std::size_t i) const;
  /// The least estimate of a goal from so many to so many meshes ago.
  double least_error(std::size_t i, std::size_t first_age, std::size_t last_age) const;
  bool stalls(std::size_t i) const;

  const Setup &setup;
  const std::vector<MeshRecord> &earlier;
  std::vector<State> states;
  bool is_at_rest;
};

/// The checks of a run with a goal. `goal` is absent while the iterate is too far off to have one.
Findings check_goal(const std::optional<Goal> &goal, Checks &checks, Occasion occasion);
} // namespace fixfem
