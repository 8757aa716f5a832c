#pragma once

#include <fixfem/expression/expression.h>

namespace fixfem
{
/// An expression as a list of operations, each after its operands. Equal subexpressions stand in it
/// once, and the last step is the whole expression.
class Steps
{
public:
  struct Step
  {
    const Expression::Node *node;
    /// Places in the list. Those that the node lacks repeat its first operand.
    std::array<std::size_t, 4> operands;
  };

  explicit Steps(const Expression &expression);

  std::size_t size() const { return list.size(); }
  const Step &operator[](const std::size_t i) const { return list[i]; }

private:
  /// Keeps the nodes alive.
  Expression source;
  std::vector<Step> list;
};
} // namespace fixfem
