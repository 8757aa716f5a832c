#pragma once

namespace fixfem
{
enum class SolverChoice
{
  automatic,
  direct,
  amg
};
} // namespace fixfem
