#pragma once

#include "support.h"

namespace fixfem::test
{
/// Runs the files of tests/inputs. The first line of each says what it is about.
class InputFiles : public InDirectory
{
protected:
  /// Runs the program on a file, and expects that exit status.
  void execute(const std::string &name, const int status = 0, const Options &options = {})
  {
    const Exit exit = run(command(root / "tests/inputs" / (name + ".prm"), options));
    EXPECT_EQ(exit.status, status) << name << ": " << exit.err;
    // The name of a file must not pass for the message.
    message = replace_all(exit.err, name, "");
    result = fs::exists("output/summary.json") ? summary() : nlohmann::json();
  }

  double number(const std::string &key) const { return result.at(key); }
  double probe(const std::size_t i = 0) const { return result.at("probes").at(i).at("value"); }
  double flux(const std::string &id) const { return result.at("boundary_flux").at(id); }

  /// The unknowns of the first mesh with at most this error in the H1 seminorm.
  static double unknowns_for(const double error)
  {
    for (const auto &row : read_csv("output/convergence.csv"))
      if (std::stod(row.at("h1_error")) <= error)
        return std::stod(row.at("unknowns"));
    return infinity;
  }

  /// Whether the number `value` of an object is within twice its `error_estimate` of one that is
  /// known to `slack`.
  static testing::AssertionResult covers(const nlohmann::json &number, const double exact,
                                         const double slack, const std::string &value = "value")
  {
    if (std::abs(number.at(value).get<double>() - exact) <=
        2 * number.at("error_estimate").get<double>() + slack)
      return testing::AssertionSuccess();
    return testing::AssertionFailure() << number << " misses " << to_exact_text(exact);
  }

  testing::AssertionResult says(const std::string &words) const
  {
    return testing::IsSubstring("words", "message", words, message);
  }

  nlohmann::json result;
  std::string message;
};
} // namespace fixfem::test
