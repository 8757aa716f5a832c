// Any text is either refused with an ExpressionError, or can be evaluated, differentiated and
// enclosed.

#include <fixfem/expression/function.h>
#include <fixfem/expression/interval.h>
#include <fixfem/expression/parser.h>

#include <cstdlib>

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t *data, const std::size_t size)
{
  using namespace fixfem;
  try
  {
    const Expression e = parse_expression(
      std::string(data, data + size), {{"x", Variable::x}, {"y", Variable::y}, {"u", Variable::u}});
    const double value = Function(e)({0.3, 0.6, 0}, -0.2);
    Function(e.derivative(Variable::u).derivative(Variable::x))({0.3, 0.6, 0}, -0.2);
    const std::optional<Range> range =
      Enclosure(e)(Box{{Range{0, 1}, Range{0.5, 0.7}, Range(), Range{-1, 1}}});
    if (range && range->is_bounded() &&
        (value < range->lower - 1e-9 * range->magnitude() - 1e-300 ||
         value > range->upper + 1e-9 * range->magnitude() + 1e-300))
      std::abort();
  }
  catch (const ExpressionError &)
  {
    // Refusing is a right answer.
  }
  return 0;
}
