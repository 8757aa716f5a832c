#pragma once

#include "support.h"

#include <iostream>

namespace fixfem::test
{
/// Ratios of an estimate to the error.
struct Tally
{
  /// `size` is that of the numbers of this kind, whose rounding the known value shares.
  void add(const std::string &what, const Estimated &number, const double exact, const double size)
  {
    ASSERT_TRUE(number.value && number.error_estimate) << what;
    const double error = std::abs(*number.value - exact), estimate = *number.error_estimate,
                 rounding = 1e-13 * size;
    ++n_numbers;
    n_covered += error <= 2 * estimate + rounding ? 1 : 0;
    worst = std::max(worst, (error - rounding) / estimate);
    EXPECT_LE(error, 10 * estimate + rounding) << what;
    if (error > 10 * rounding)
      ratios.push_back(estimate / error);
    if (error > 2 * estimate + rounding)
      std::cout << what << ": error " << error << ", estimate " << estimate << std::endl;
  }

  double median()
  {
    std::sort(ratios.begin(), ratios.end());
    return ratios.empty() ? NAN : ratios[ratios.size() / 2];
  }

  unsigned int n_numbers = 0, n_covered = 0;
  double worst = 0;
  std::vector<double> ratios;
};

using Tallies = std::map<std::string, Tally>;

/// Prints them, and returns their sum.
inline Tally total_of(Tallies tallies)
{
  Tally all;
  for (auto &[kind, tally] : tallies)
  {
    all.n_numbers += tally.n_numbers;
    all.n_covered += tally.n_covered;
    all.worst = std::max(all.worst, tally.worst);
    all.ratios.insert(all.ratios.end(), tally.ratios.begin(), tally.ratios.end());
  }
  tallies["total"] = all;
  for (auto &[kind, tally] : tallies)
    std::cout << kind << ": " << tally.n_covered << " of " << tally.n_numbers
              << " within twice the estimate; at worst " << tally.worst
              << " times; median estimate over error " << tally.median() << '\n';
  return all;
}
} // namespace fixfem::test
