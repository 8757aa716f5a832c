#include <fixfem/expression/array_math.h>
#include <fixfem/expression/expression.h>
#include <fixfem/expression/piecewise_linear.h>

#include <algorithm>
#include <unordered_map>
#include <unordered_set>

namespace fixfem
{
namespace
{
using Op = Operation;

bool same(const Expression &a, const Expression &b)
{
  return &a.node() == &b.node() ||
         (a.node().operation == Op::variable && b.node().operation == Op::variable &&
          a.node().variable == b.node().variable);
}

/// b^n as (b, n) for a positive whole n; anything else is its own first power.
std::pair<Expression, double> as_power(const Expression &e)
{
  if (e.node().operation == Op::integer_power && e.node().number > 0)
    return {e.node().operands[0], e.node().number};
  return {e, 1};
}

std::optional<Expression> simplify_product(const Op operation, const Expression &a,
                                           const Expression &b)
{
  if (a.is_zero() || b.is_zero())
    return 0.;
  if (a.constant() == 1.0)
    return b;
  if (b.constant() == 1.0)
    return a;
  if (operation == Op::chain)
    return a.constant() || b.constant() ? std::optional(a * b) : std::nullopt;

  // Interval arithmetic knows that u^2 is not negative, but not that u*u or 3*u*u is.
  const auto [base_a, exponent_a] = as_power(a);
  const auto [base_b, exponent_b] = as_power(b);
  if (same(base_a, base_b))
    return pow(base_a, exponent_a + exponent_b);
  const auto &inner = a.node().operands;
  if (a.node().operation == Op::multiply && same(as_power(inner[1]).first, base_b))
    return inner[0] * (inner[1] * b);
  if (a.node().operation == Op::negate && same(as_power(inner[0]).first, base_b))
    return -(inner[0] * b);
  return std::nullopt;
}

std::optional<Expression> simplify(const Op operation, const std::vector<Expression> &x)
{
  switch (operation)
  {
    case Op::add:
      if (x[0].is_zero() || x[1].is_zero())
        return x[x[0].is_zero() ? 1 : 0];
      break;
    case Op::subtract:
      if (x[0].is_zero() || x[1].is_zero())
        return x[0].is_zero() ? -x[1] : x[0];
      break;
    case Op::multiply:
    case Op::chain: return simplify_product(operation, x[0], x[1]);
    case Op::divide:
      if (x[0].is_zero() || x[1].constant() == 1.0)
        return x[0];
      break;
    case Op::negate:
      if (x[0].node().operation == Op::negate)
        return x[0].node().operands[0];
      break;
    case Op::power:
      if (x[1].is_zero() || x[1].constant() == 1.0)
        return x[1].is_zero() ? Expression(1.) : x[0];
      break;
    case Op::select:
      if (x[0].constant())
        return x[x[0].is_zero() ? 2 : 1];
      if (x[1].constant() && x[1].constant() == x[2].constant())
        return x[1];
      break;
    default: break;
  }
  return std::nullopt;
}

/// The variables in which the operation itself introduces jumps.
VariableSet own_jumps(const Expression::Node &node)
{
  switch (node.operation)
  {
    case Op::select: return node.operands[0].node().dependencies;
    case Op::table: return node.number > 0 ? node.dependencies : VariableSet();
    case Op::callable:
    case Op::less:
    case Op::less_equal:
    case Op::equal:
    case Op::not_equal:
    case Op::atan2:
    case Op::sign:
    case Op::floor:
    case Op::ceil:
    case Op::round: return node.dependencies;
    default: return {};
  }
}
} // namespace

Expression::Expression(Node node)
{
  for (const Expression &operand : node.operands)
  {
    node.dependencies |= operand.root->dependencies;
    node.jumps |= operand.root->jumps;
    node.kinks |= operand.root->kinks;
    node.has_slots = node.has_slots || operand.root->has_slots;
    node.has_clock = node.has_clock || operand.root->has_clock;
    node.depth = std::max(node.depth, operand.root->depth + 1);
  }
  node.jumps |= own_jumps(node);
  const bool kink = node.operation == Op::abs || node.operation == Op::min ||
                    node.operation == Op::max || node.operation == Op::table;
  node.kinks |= kink ? node.dependencies : node.jumps;
  root = std::make_shared<const Node>(std::move(node));
}

Expression::Expression(const double constant)
{
  Node node;
  node.number = constant;
  root = std::make_shared<const Node>(std::move(node));
}

Expression::Expression(const Variable variable)
{
  Node node;
  node.operation = Op::variable;
  node.variable = variable;
  node.dependencies.set(static_cast<std::size_t>(variable));
  root = std::make_shared<const Node>(std::move(node));
}

Expression Expression::apply(const Op operation, std::vector<Expression> operands)
{
  if (std::all_of(operands.begin(), operands.end(),
                  [](const Expression &e) { return e.constant().has_value(); }))
  {
    Operands values{};
    for (std::size_t i = 0; i < operands.size(); ++i)
      values[i] = &operands[i].root->number;
    double result = 0;
    apply_to_arrays(operation, 0, values, &result, 1);
    return result;
  }
  if (const auto simpler = simplify(operation, operands))
    return *simpler;

  Node node;
  node.operation = operation;
  if (operation == Op::power)
    if (const auto n = operands[1].constant(); n && *n == std::round(*n) && std::abs(*n) <= 32)
    {
      node.operation = Op::integer_power;
      node.number = *n;
      operands.pop_back();
    }
  node.operands = std::move(operands);
  return Expression(std::move(node));
}

ArrayCallable on_arrays(Callable callable)
{
  return [f = std::move(callable)](const std::array<const double *, 4> &arguments,
                                   const std::size_t n, double *const values)
  {
    for (std::size_t i = 0; i < n; ++i)
      values[i] = f({arguments[0][i], arguments[1][i], arguments[2][i]}, arguments[3][i]);
  };
}

Expression Expression::from_callable(ArrayCallable callable)
{
  Node node;
  node.operation = Op::callable;
  node.operands = {Variable::x, Variable::y, Variable::z, Variable::u};
  node.callable = std::move(callable);
  return Expression(std::move(node));
}

Expression Expression::slot(const std::size_t number)
{
  Node node;
  node.operation = Op::slot;
  node.number = static_cast<double>(number);
  node.has_slots = true;
  return Expression(std::move(node));
}

Expression Expression::from_clock(std::shared_ptr<const double> clock)
{
  Node node;
  node.operation = Op::clock;
  node.clock = std::move(clock);
  node.has_clock = true;
  return Expression(std::move(node));
}

double Expression::present_value() const
{
  return root->is_number() ? root->value()
                           : replace_leaves(std::mem_fn(&Node::has_clock),
                                            [](const Node &clock) { return clock.value(); })
                               .constant()
                               .value();
}

Expression Expression::at_time(const Expression &time) const
{
  return replace_leaves(std::mem_fn(&Node::has_clock), [&](const Node &) { return time; });
}

Expression Expression::from_table(std::shared_ptr<const PiecewiseLinear> table,
                                  const Expression &argument, const int order)
{
  if (double result = 0; argument.constant())
  {
    table->evaluate(order, &argument.root->number, &result, 1);
    return result;
  }
  Node node;
  node.operation = Op::table;
  node.operands = {argument};
  node.number = order;
  node.table = std::move(table);
  return Expression(std::move(node));
}

std::optional<double> Expression::constant() const
{
  return root->operation == Op::constant ? std::optional(root->number) : std::nullopt;
}

Expression Expression::rebuilt(std::vector<Expression> operands) const
{
  if (root->operation == Op::integer_power)
    return pow(operands[0], root->number);
  if (root->operation == Op::table)
    return from_table(root->table, operands[0], static_cast<int>(root->number));
  if (root->operation != Op::callable)
    return apply(root->operation, std::move(operands));
  Node node;
  node.operation = Op::callable;
  node.operands = std::move(operands);
  node.callable = root->callable;
  return Expression(std::move(node));
}

Expression
Expression::replace_leaves(const Selection &holds,
                           const std::function<Expression(const Node &)> &replacement) const
{
  if (!holds(*root))
    return *this;
  std::unordered_map<const Node *, Expression> replaced;
  for (const Expression &e : postorder())
  {
    std::vector<Expression> operands;
    for (const Expression &operand : e.root->operands)
      operands.push_back(replaced.at(operand.root.get()));
    replaced[e.root.get()] = !holds(*e.root)    ? e
                             : operands.empty() ? replacement(*e.root)
                                                : e.rebuilt(operands);
  }
  return replaced.at(root.get());
}

Expression Expression::substitute(const Variable v, const Expression &replacement) const
{
  return replace_leaves([v](const Node &node) { return has_bit(node.dependencies, v); },
                        [&](const Node &) { return replacement; });
}

std::vector<Variable> Expression::species_variables() const
{
  std::vector<Variable> variables;
  for (std::size_t v = depends_on_species() ? n_variables : most_variables; v < most_variables; ++v)
    if (root->dependencies[v])
      variables.push_back(static_cast<Variable>(v));
  return variables;
}

Expression Expression::with_species(const std::function<Expression(Variable)> &replacement) const
{
  return replace_leaves([](const Node &node) { return (node.dependencies >> n_variables).any(); },
                        [&](const Node &node) { return replacement(node.variable); });
}

Expression Expression::with_slots(const std::vector<Expression> &contents) const
{
  return replace_leaves(std::mem_fn(&Node::has_slots), [&](const Node &node)
                        { return contents.at(static_cast<std::size_t>(node.number)); });
}

Expression
Expression::transformed(const std::function<Expression(const Expression &)> &change) const
{
  std::unordered_map<const Node *, Expression> changed;
  for (const Expression &e : postorder())
  {
    std::vector<Expression> operands;
    bool is_same = true;
    for (const Expression &operand : e.root->operands)
      is_same =
        operands.emplace_back(changed.at(operand.root.get())).root == operand.root && is_same;
    changed[e.root.get()] = change(is_same ? e : e.rebuilt(operands));
  }
  return changed.at(root.get());
}

std::vector<Expression> Expression::postorder() const
{
  std::vector<Expression> order;
  std::unordered_set<const Node *> seen;
  std::vector<std::pair<const Expression *, std::size_t>> stack = {{this, 0}};
  while (!stack.empty())
  {
    const auto [expression, next] = stack.back();
    if (next == expression->root->operands.size())
    {
      order.push_back(*expression);
      stack.pop_back();
      continue;
    }
    ++stack.back().second;
    const Expression &operand = expression->root->operands[next];
    if (seen.insert(operand.root.get()).second)
      stack.emplace_back(&operand, 0);
  }
  return order;
}
} // namespace fixfem
