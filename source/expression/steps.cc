#include <fixfem/expression/steps.h>

#include <cstring>
#include <map>
#include <tuple>
#include <unordered_map>

namespace fixfem
{
Steps::Steps(const Expression &expression) : source(expression)
{
  using Signature = std::tuple<Operation, Variable, std::uint64_t, std::array<std::size_t, 4>,
                               const ArrayCallable *, const PiecewiseLinear *>;
  std::map<Signature, std::size_t> known;
  std::unordered_map<const Expression::Node *, std::size_t> places;
  for (const Expression &e : source.postorder())
  {
    const Expression::Node &node = e.node();
    Step step{&node, {}};
    for (std::size_t i = 0; i < step.operands.size(); ++i)
      step.operands[i] =
        i < node.operands.size() ? places.at(&node.operands[i].node()) : step.operands[0];
    std::uint64_t bits = 0;
    std::memcpy(&bits, &node.number, sizeof(bits));
    const auto [entry, is_new] =
      known.emplace(Signature(node.operation, node.variable, bits, step.operands,
                              node.callable ? &node.callable : nullptr, node.table.get()),
                    list.size());
    places[&node] = entry->second;
    if (is_new)
      list.push_back(step);
  }
}
} // namespace fixfem
