#pragma once

#include <fixfem/base/position.h>

#include <bitset>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

namespace fixfem
{
/// What an expression can depend on: the point, the solution, s = |grad u|^2, the outward normal,
/// the gradient, and the number of the region of the mesh.
enum class Variable : std::uint8_t
{
  x,
  y,
  z,
  u,
  s,
  nx,
  ny,
  nz,
  ux,
  uy,
  uz,
  region
};
constexpr std::size_t n_variables = 12;

/// In a system, u and its gradient are those of one species. Four further variables follow for each
/// species: its value, and the components of its gradient.
constexpr std::size_t most_variables = 256, variables_of_a_species = 4;
using VariableSet = std::bitset<most_variables>;

/// One value of type T for each variable.
template <typename T>
struct ByVariable : std::array<T, n_variables>
{
  using std::array<T, n_variables>::operator[];

  T &operator[](const Variable v)
  {
    const auto place = static_cast<std::size_t>(v);
    if (place < n_variables)
      return (*this)[place];
    if (place - n_variables >= of_species.size())
      of_species.resize(place - n_variables + 1);
    return of_species[place - n_variables];
  }

  const T &operator[](const Variable v) const
  {
    const auto place = static_cast<std::size_t>(v);
    return place < n_variables ? (*this)[place] : of_species.at(place - n_variables);
  }

  /// It grows as the further variables are set.
  std::vector<T> of_species = {};
};

inline Variable coordinate(const unsigned int k)
{
  return static_cast<Variable>(k);
}

inline Variable normal_component(const unsigned int k)
{
  return static_cast<Variable>(static_cast<unsigned int>(Variable::nx) + k);
}

inline Variable gradient_component(const unsigned int k)
{
  return static_cast<Variable>(static_cast<unsigned int>(Variable::ux) + k);
}

// A *derivative* is 0 for the value of a function, and k + 1 for its derivative along axis k.

inline Variable own_variable(const unsigned int derivative)
{
  return derivative == 0 ? Variable::u : gradient_component(derivative - 1);
}

inline Variable species_variable(const unsigned int species, const unsigned int derivative = 0)
{
  return static_cast<Variable>(n_variables + variables_of_a_species * species + derivative);
}

inline bool is_of_a_species(const Variable v)
{
  return static_cast<std::size_t>(v) >= n_variables;
}

/// The reverse of species_variable().
inline unsigned int species_of(const Variable v)
{
  return (static_cast<unsigned int>(v) - n_variables) / variables_of_a_species;
}

/// It also takes u and the components of its gradient.
inline unsigned int derivative_of(const Variable v)
{
  if (!is_of_a_species(v))
    return v == Variable::u
             ? 0
             : 1 + static_cast<unsigned int>(v) - static_cast<unsigned int>(Variable::ux);
  return (static_cast<unsigned int>(v) - n_variables) % variables_of_a_species;
}

enum class Operation : std::uint8_t
{
  constant,
  variable,
  /// A C++ function of (x, y, z, u).
  callable,
  add,
  subtract,
  multiply,
  divide,
  negate,
  power,
  /// A power whose exponent is a small whole number.
  integer_power,
  /// A product that is zero if its second factor is, whatever the first: the chain rule.
  chain,
  less,
  less_equal,
  equal,
  not_equal,
  /// The second operand where the first is not zero, else the third.
  select,
  min,
  max,
  atan2,
  exp,
  log,
  sqrt,
  sin,
  cos,
  tan,
  asin,
  acos,
  atan,
  sinh,
  cosh,
  tanh,
  asinh,
  acosh,
  atanh,
  erf,
  erfc,
  abs,
  sign,
  floor,
  ceil,
  round,
  log2,
  log10,
  /// A named constant that has not yet got its value; see Slots.
  slot,
  /// A PiecewiseLinear, its slope or its integral.
  table,
  /// The time: a number that can be set while the formulas that hold it stay as they are.
  clock
};

class PiecewiseLinear;

/// A function of the point and the solution there. It is called from several threads at once.
using Callable = std::function<double(const Position &x, double u)>;

/// The same at n points at once. The arguments are the arrays of x, y, z and u.
using ArrayCallable = std::function<void(const std::array<const double *, 4> &arguments,
                                         std::size_t n, double *values)>;

ArrayCallable on_arrays(Callable callable);

/// An immutable formula, whose copies share their nodes. Constants are folded as it is built.
class Expression
{
public:
  struct Node
  {
    Operation operation = Operation::constant;
    std::vector<Expression> operands;
    /// The constant, the exponent of an integer power, the number of a slot, or the order of the
    /// derivative of a table.
    double number = 0;
    Variable variable = Variable::x;
    ArrayCallable callable;
    /// Bit v is set if the node depends on variable v.
    VariableSet dependencies = {};
    /// Bit v is set if the node may jump as variable v varies.
    VariableSet jumps = {};
    /// Bit v is set if the node or its derivative may.
    VariableSet kinks = {};
    unsigned int depth = 0;
    bool has_slots = false;
    std::shared_ptr<const PiecewiseLinear> table = {};
    std::shared_ptr<const double> clock = {};
    bool has_clock = false;

    /// Whether it is a constant or the clock, and then its present value.
    bool is_number() const { return operation == Operation::constant || clock != nullptr; }
    double value() const { return clock ? *clock : number; }
  };

  // Both are implicit, so that formulas read as in mathematics.
  Expression(double constant = 0);
  Expression(Variable variable);

  static Expression apply(Operation operation, std::vector<Expression> operands);
  static Expression from_callable(ArrayCallable callable);
  static Expression from_callable(Callable callable)
  {
    return from_callable(on_arrays(std::move(callable)));
  }
  static Expression slot(std::size_t number);
  static Expression from_clock(std::shared_ptr<const double> clock);
  static Expression from_table(std::shared_ptr<const PiecewiseLinear> table,
                               const Expression &argument, int order = 0);

  const Node &node() const { return *root; }

  std::optional<double> constant() const;
  /// The value of a formula without variables and slots, at the time that its clock shows.
  double present_value() const;
  bool depends_on_time() const { return root->has_clock; }
  bool is_zero() const { return constant() == 0.0; }
  bool depends_on(const Variable v) const { return has_bit(root->dependencies, v); }
  bool depends_on_position() const
  {
    return depends_on(Variable::x) || depends_on(Variable::y) || depends_on(Variable::z) ||
           depends_on(Variable::region);
  }
  bool depends_on_gradient() const
  {
    return depends_on(Variable::ux) || depends_on(Variable::uy) || depends_on(Variable::uz);
  }
  bool depends_on_species() const { return (root->dependencies >> n_variables).any(); }

  /// Whether it depends on u, on another species, or on a gradient.
  bool depends_on_solution() const
  {
    return depends_on(Variable::u) || depends_on(Variable::s) || depends_on_gradient() ||
           depends_on_species();
  }

  /// The further variables that it depends on, in their order.
  std::vector<Variable> species_variables() const;

  bool may_jump_in(const Variable v) const { return has_bit(root->jumps, v); }
  bool may_kink_in(const Variable v) const { return has_bit(root->kinks, v); }
  bool may_jump_in_space() const
  {
    return may_jump_in(Variable::x) || may_jump_in(Variable::y) || may_jump_in(Variable::z);
  }
  bool may_kink_in_space() const
  {
    return may_kink_in(Variable::x) || may_kink_in(Variable::y) || may_kink_in(Variable::z);
  }

  /// Exact, except that a callable is differenced. Jumps do not contribute.
  Expression derivative(Variable v) const;

  Expression substitute(Variable v, const Expression &replacement) const;

  /// Replaces all further variables at once.
  Expression with_species(const std::function<Expression(Variable)> &replacement) const;

  /// Puts a formula or a number into each slot. Only a formula without slots can be evaluated.
  Expression with_slots(const std::vector<Expression> &contents) const;
  /// Puts a formula or a number in the place of the clock.
  Expression at_time(const Expression &time) const;

  /// The derivative by the one slot that is left.
  Expression derivative_by_slot() const;

  /// The formula with each node replaced by `change` of it, from the leaves up.
  Expression transformed(const std::function<Expression(const Expression &)> &change) const;

  /// This node with other operands.
  Expression rebuilt(std::vector<Expression> operands) const;

  /// All nodes, each once and after its operands.
  std::vector<Expression> postorder() const;

private:
  explicit Expression(Node node);
  static bool has_bit(const VariableSet &bits, const Variable v)
  {
    return bits[static_cast<std::size_t>(v)];
  }

  /// Says whether a node is, or holds, one of the leaves that an operation is about.
  using Selection = std::function<bool(const Node &)>;
  Expression replace_leaves(const Selection &holds,
                            const std::function<Expression(const Node &)> &replacement) const;
  Expression differentiate(const Selection &holds) const;

  std::shared_ptr<const Node> root;
};

inline Expression operator+(const Expression &a, const Expression &b)
{
  return Expression::apply(Operation::add, {a, b});
}

inline Expression operator-(const Expression &a, const Expression &b)
{
  return Expression::apply(Operation::subtract, {a, b});
}

inline Expression operator*(const Expression &a, const Expression &b)
{
  return Expression::apply(Operation::multiply, {a, b});
}

inline Expression operator/(const Expression &a, const Expression &b)
{
  return Expression::apply(Operation::divide, {a, b});
}

inline Expression operator-(const Expression &a)
{
  return Expression::apply(Operation::negate, {a});
}

inline Expression pow(const Expression &a, const Expression &b)
{
  return Expression::apply(Operation::power, {a, b});
}
} // namespace fixfem
