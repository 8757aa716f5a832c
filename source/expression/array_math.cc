#include <fixfem/base/simd.h>
#include <fixfem/expression/array_math.h>
#include <fixfem/expression/piecewise_linear.h>

#include <cmath>

// glibc's libmvec has vector forms of these, which <cmath> announces only under -ffast-math. That
// flag would also make the tests for values that are not finite unreliable.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#if __GLIBC_PREREQ(2, 35)
#define FIXFEM_IN_LIBMVEC(name)                                                                    \
  extern "C" __attribute__((simd("notinbranch"))) double name(double) noexcept;
FIXFEM_IN_LIBMVEC(exp)
FIXFEM_IN_LIBMVEC(log)
FIXFEM_IN_LIBMVEC(sin)
FIXFEM_IN_LIBMVEC(cos)
FIXFEM_IN_LIBMVEC(atan)
FIXFEM_IN_LIBMVEC(sinh)
FIXFEM_IN_LIBMVEC(cosh)
FIXFEM_IN_LIBMVEC(tanh)
FIXFEM_IN_LIBMVEC(erf)
extern "C" __attribute__((simd("notinbranch"))) double pow(double, double) noexcept;
#endif
#endif

namespace fixfem
{
FIXFEM_VECTORIZED
void apply_to_arrays(const Operation operation, const double number, const Operands &operands,
                     double *result, const std::size_t n)
{
  using Op = Operation;
  const double *a = operands[0], *b = operands[1], *c = operands[2];
  const auto each = [=](const auto &value)
  {
#pragma omp simd
    for (std::size_t i = 0; i < n; ++i)
      result[i] = value(i);
  };

  switch (operation)
  {
    case Op::slot: return each([](auto) { return NAN; });
    case Op::constant: return each([=](auto) { return number; });
    case Op::add: return each([=](auto i) { return a[i] + b[i]; });
    case Op::subtract: return each([=](auto i) { return a[i] - b[i]; });
    case Op::multiply: return each([=](auto i) { return a[i] * b[i]; });
    case Op::chain: return each([=](auto i) { return b[i] == 0 ? 0. : a[i] * b[i]; });
    case Op::divide: return each([=](auto i) { return a[i] / b[i]; });
    case Op::negate: return each([=](auto i) { return -a[i]; });
    case Op::power: return each([=](auto i) { return std::pow(a[i], b[i]); });
    case Op::integer_power:
      each([=](auto i) { return a[i]; });
      for (int k = 1; k < std::abs(number); ++k)
        each([=](auto i) { return result[i] * a[i]; });
      if (number < 0)
        each([=](auto i) { return 1 / result[i]; });
      return;
    // Comparisons pass on a value that is not a number, so that no branch can hide it.
    case Op::less: return each([=](auto i) { return a[i] < b[i] ? 1. : a[i] >= b[i] ? 0. : NAN; });
    case Op::less_equal:
      return each([=](auto i) { return a[i] <= b[i] ? 1. : a[i] > b[i] ? 0. : NAN; });
    case Op::equal:
      return each([=](auto i)
                  { return std::isunordered(a[i], b[i]) ? NAN
                           : a[i] == b[i]               ? 1.
                                                        : 0.; });
    case Op::not_equal:
      return each([=](auto i)
                  { return std::isunordered(a[i], b[i]) ? NAN
                           : a[i] != b[i]               ? 1.
                                                        : 0.; });
    case Op::select:
      return each([=](auto i) { return std::isnan(a[i]) ? a[i] : a[i] != 0 ? b[i] : c[i]; });
    case Op::min:
      return each([=](auto i) { return a[i] < b[i] || std::isnan(a[i]) ? a[i] : b[i]; });
    case Op::max:
      return each([=](auto i) { return a[i] > b[i] || std::isnan(a[i]) ? a[i] : b[i]; });
    case Op::atan2: return each([=](auto i) { return std::atan2(a[i], b[i]); });
    case Op::exp: return each([=](auto i) { return std::exp(a[i]); });
    case Op::log: return each([=](auto i) { return std::log(a[i]); });
    case Op::log2: return each([=](auto i) { return std::log2(a[i]); });
    case Op::log10: return each([=](auto i) { return std::log10(a[i]); });
    case Op::sqrt: return each([=](auto i) { return std::sqrt(a[i]); });
    case Op::sin: return each([=](auto i) { return std::sin(a[i]); });
    case Op::cos: return each([=](auto i) { return std::cos(a[i]); });
    case Op::tan: return each([=](auto i) { return std::tan(a[i]); });
    case Op::asin: return each([=](auto i) { return std::asin(a[i]); });
    case Op::acos: return each([=](auto i) { return std::acos(a[i]); });
    case Op::atan: return each([=](auto i) { return std::atan(a[i]); });
    case Op::sinh: return each([=](auto i) { return std::sinh(a[i]); });
    case Op::cosh: return each([=](auto i) { return std::cosh(a[i]); });
    case Op::tanh: return each([=](auto i) { return std::tanh(a[i]); });
    case Op::asinh: return each([=](auto i) { return std::asinh(a[i]); });
    case Op::acosh: return each([=](auto i) { return std::acosh(a[i]); });
    case Op::atanh: return each([=](auto i) { return std::atanh(a[i]); });
    case Op::erf: return each([=](auto i) { return std::erf(a[i]); });
    case Op::erfc: return each([=](auto i) { return std::erfc(a[i]); });
    case Op::abs: return each([=](auto i) { return std::abs(a[i]); });
    case Op::sign: return each([=](auto i) { return a[i] > 0 ? 1. : a[i] < 0 ? -1. : a[i]; });
    case Op::floor: return each([=](auto i) { return std::floor(a[i]); });
    case Op::ceil: return each([=](auto i) { return std::ceil(a[i]); });
    case Op::round: return each([=](auto i) { return std::round(a[i]); });
    case Op::variable:
    case Op::table:
    case Op::clock:
    case Op::callable: return; // they need their node
  }
}

void apply_to_arrays(const Expression::Node &node, const Operands &operands, double *const result,
                     const std::size_t n)
{
  if (node.operation == Operation::table)
    node.table->evaluate(static_cast<int>(node.number), operands[0], result, n);
  else if (node.operation == Operation::clock)
    std::fill_n(result, n, node.value());
  else if (node.operation == Operation::callable)
    node.callable({operands[0], operands[1], operands[2], operands[3]}, n, result);
  else
    apply_to_arrays(node.operation, node.number, operands, result, n);
}
} // namespace fixfem
