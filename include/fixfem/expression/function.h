#pragma once

#include <fixfem/expression/expression.h>

namespace fixfem
{
/// One array for each variable that the function depends on.
using Arguments = ByVariable<const double *>;

/// An expression compiled to a list of loops over arrays, so that the cost of interpreting it is
/// shared by hundreds of points. Equal subexpressions are computed once. It is thread-safe.
class Function
{
public:
  Function(const Expression &expression = 0.); // implicit: a Function is its expression, made fast

  const Expression &expression() const { return source; }

  /// result[i] = f(arguments[.][i]) for i < n.
  void evaluate(const Arguments &arguments, double *result, std::size_t n) const;

  double operator()(const ByVariable<double> &arguments) const;
  double operator()(const Position &x, const double u = 0) const
  {
    return (*this)(ByVariable<double>{{x[0], x[1], x[2], u}});
  }

private:
  /// Slots below n_variables are the arguments; the others are registers.
  struct Instruction
  {
    const Expression::Node *node;
    std::array<std::size_t, 4> operands;
    std::size_t result;
  };

  void allocate_registers();

  Expression source;
  std::vector<Instruction> program;
  std::size_t n_registers = 0;
};
} // namespace fixfem
