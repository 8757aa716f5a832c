#pragma once

#include <fixfem/problem/quantity_formula.h>
#include <fixfem/problem/terms.h>
#include <fixfem/problem/vocabulary.h>

namespace fixfem
{
/// What the user has typed, parsed once for all values of the constants.
struct Formulas
{
  /// Throws InputError.
  Formulas(const ProblemSettings &settings, const Domain &domain);

  Terms terms;
  bool manufactures_data;
  std::vector<QuantityFormula> quantities;
  std::vector<std::string> sensitivities;
  /// The tables that are looked up, each with the wall whose condition does that, if one does.
  std::vector<std::pair<Vocabulary::Lookup, std::optional<BoundaryId>>> lookups;
  /// The constants, as they were given.
  Slots slots;
};
} // namespace fixfem
