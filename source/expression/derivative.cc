#include <fixfem/expression/difference_quotient.h>
#include <fixfem/expression/expression.h>

#include <unordered_map>

namespace fixfem
{
namespace
{
using Op = Operation;

Expression of(const Op operation, const Expression &a)
{
  return Expression::apply(operation, {a});
}

Expression chain(const Expression &outer, const Expression &inner)
{
  return Expression::apply(Op::chain, {outer, inner});
}

Expression select(const Expression &condition, const Expression &a, const Expression &b)
{
  return Expression::apply(Op::select, {condition, a, b});
}

/// The derivative of e = g(a) with respect to a.
Expression outer_derivative(const Expression &e)
{
  const Expression &a = e.node().operands[0];
  switch (e.node().operation)
  {
    case Op::negate: return -1.;
    case Op::integer_power: return e.node().number * pow(a, e.node().number - 1);
    case Op::exp: return e;
    case Op::log: return 1. / a;
    case Op::log2: return M_LOG2E / a;
    case Op::log10: return M_LOG10E / a;
    case Op::sqrt: return 0.5 / e;
    case Op::sin: return of(Op::cos, a);
    case Op::cos: return -of(Op::sin, a);
    case Op::tan: return 1. + e * e;
    case Op::asin: return 1. / of(Op::sqrt, 1. - a * a);
    case Op::acos: return -1. / of(Op::sqrt, 1. - a * a);
    case Op::atan: return 1. / (1. + a * a);
    case Op::sinh: return of(Op::cosh, a);
    case Op::cosh: return of(Op::sinh, a);
    case Op::tanh: return 1. - e * e;
    case Op::asinh: return 1. / of(Op::sqrt, a * a + 1.);
    case Op::acosh: return 1. / of(Op::sqrt, a * a - 1.);
    case Op::atanh: return 1. / (1. - a * a);
    case Op::erf: return M_2_SQRTPI * of(Op::exp, -(a * a));
    case Op::erfc: return -M_2_SQRTPI * of(Op::exp, -(a * a));
    case Op::abs: return of(Op::sign, a);
    case Op::table:
      return e.node().number > 0
               ? 0.
               : Expression::from_table(e.node().table, a, static_cast<int>(e.node().number) + 1);
    default: return 0.; // piecewise constant
  }
}

/// The derivative of e, from the derivatives d of its operands x.
Expression combine(const Expression &e, const std::vector<Expression> &d)
{
  const std::vector<Expression> &x = e.node().operands;
  switch (e.node().operation)
  {
    case Op::slot:
    case Op::variable: return 1.;
    case Op::add: return d[0] + d[1];
    case Op::subtract: return d[0] - d[1];
    case Op::multiply: return chain(d[0], x[1]) + chain(d[1], x[0]);
    case Op::chain: return chain(d[0], x[1]) + chain(x[0], d[1]);
    case Op::divide: return (d[0] - e * d[1]) / x[1];
    case Op::power:
      return chain(x[1] * pow(x[0], x[1] - 1.), d[0]) + chain(chain(of(Op::log, x[0]), e), d[1]);
    case Op::select: return select(x[0], d[1], d[2]);
    case Op::min: return select(Expression::apply(Op::less, {x[0], x[1]}), d[0], d[1]);
    case Op::max: return select(Expression::apply(Op::less, {x[1], x[0]}), d[0], d[1]);
    case Op::atan2: return (x[1] * d[0] - x[0] * d[1]) / (x[0] * x[0] + x[1] * x[1]);
    default: return chain(outer_derivative(e), d[0]);
  }
}
} // namespace

Expression Expression::derivative(const Variable v) const
{
  return differentiate([v](const Node &node) { return has_bit(node.dependencies, v); });
}

Expression Expression::derivative_by_slot() const
{
  return differentiate(std::mem_fn(&Node::has_slots));
}

Expression Expression::differentiate(const Selection &holds) const
{
  std::unordered_map<const Node *, Expression> derivatives;
  for (const Expression &e : postorder())
  {
    std::vector<Expression> inner;
    for (const Expression &operand : e.root->operands)
      inner.push_back(derivatives.at(operand.root.get()));

    Expression &result = derivatives[e.root.get()];
    if (e.root->operation == Op::callable)
      for (unsigned int k = 0; k < inner.size(); ++k)
        result = result +
                 from_callable(difference_quotient(e.root->callable, k)).rebuilt(e.root->operands) *
                   inner[k];
    else if (holds(*e.root))
      result = combine(e, inner);
  }
  return derivatives.at(root.get());
}
} // namespace fixfem
