#pragma once

#include <fixfem/iteration/anderson.h>
#include <fixfem/iteration/newton.h>

namespace fixfem
{
/// `Method = auto`: Anderson's iteration until it proves slow, and Newton's from then on, on all
/// later meshes too.
class AutomaticIteration final : public IterationMethod
{
public:
  explicit AutomaticIteration(const IterationInput &input)
    : IterationMethod(input), anderson(std::in_place, input), newton(input, true)
  {
  }

  Step advance(Vector &u, double goal, double noise) override;

private:
  std::optional<AndersonIteration> anderson;
  NewtonIteration newton;
};

/// The IterationMethod that the settings select, on one mesh.
class Iteration
{
public:
  using Memory = IterationMemory;

  /// `searches` says whether t comes from a line search. `name` is that of a registered method.
  Iteration(System &system, Method method, bool searches, Memory &memory,
            const std::string &name = "");

  /// See IterationMethod::advance().
  Step advance(Vector &u, const double goal, const double noise)
  {
    return selected->advance(u, goal, noise);
  }

private:
  std::unique_ptr<IterationMethod> selected;
};
} // namespace fixfem
