#pragma once

// Why there is no derivative by a constant. Each function returns an empty text if there is one.
#include <fixfem/problem/quantity_formula.h>
#include <fixfem/problem/terms.h>

namespace fixfem
{
/// For the solution of an equation whose terms have slots.
std::string why_not_differentiable(const Terms &terms, const Slots &slots,
                                   const std::string &constant);

/// For a quantity, given that of the solution.
std::string why_not_differentiable(const QuantityFormula &quantity, const Slots &slots,
                                   const std::string &constant);

/// Reads the key Sensitivities. Throws InputError.
std::vector<std::string> read_sensitivities(const std::string &text, const Slots &slots);
} // namespace fixfem
