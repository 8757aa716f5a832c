#pragma once

#include <fixfem/base/assertion.h>
#include <fixfem/expression/function.h>

namespace fixfem
{
/// One number for each of some points.
using Field = std::vector<double>;
/// One vector for each; the components beyond the dimension are empty.
using VectorField = std::array<Field, 3>;

/// The solution at the points where the equation is to be evaluated.
class PointStates
{
public:
  /// Data that jump across a face have two values on it.
  enum class Side
  {
    on_face,
    inside_cell
  };

  /// The coordinates and, on a face, the outward normals. Coordinates that the function does not
  /// depend on need not be computed.
  virtual Arguments locate(const Function &function, Side side) = 0;

  /// Sets `result` to the values of a function of the points and of the states.
  void evaluate_at_states(const Function &function, Field &result, const Side side = Side::on_face)
  {
    FIXFEM_ASSERT(result.size() == u.size());
    Arguments arguments = locate(function, side);
    arguments[Variable::u] = u.data();
    arguments[Variable::s] = s.data();
    for (unsigned int k = 0; k < 3; ++k)
      arguments[gradient_component(k)] = gradient[k].data();
    function.evaluate(arguments, result.data(), result.size());
  }

  Field u;
  VectorField gradient;
  /// |grad u|^2. It is needed only if the equation is quasilinear.
  Field s;

protected:
  ~PointStates() = default;
};
} // namespace fixfem
