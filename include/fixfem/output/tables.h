#pragma once

#include <fixfem/adaptive/history.h>

namespace fixfem
{
/// The rows of convergence.csv for one run, and in a sweep the values that tell it from the others.
struct ConvergenceTable
{
  using Row = std::vector<std::optional<double>>;

  static const std::vector<std::string> &column_names();
  static ConvergenceTable from(const History &history);

  /// Reads what to_csv() wrote for a single run.
  static ConvergenceTable from_csv(const std::string &text);

  Row column(const std::string &name) const;
  bool has_adaptive_degree() const;

  /// "Epsilon = 1e-4, Degree = 2"
  std::string label() const;

  std::vector<std::pair<std::string, std::string>> swept;
  std::vector<Row> rows;
};

/// A table rounded for reading: without its empty columns, and with the rates of the errors.
/// For an adaptive degree those are the b in exp(-b unknowns^(1/3)).
struct ShownTable
{
  explicit ShownTable(const ConvergenceTable &table);

  std::vector<std::string> headings, tex_headings;
  std::vector<std::vector<std::string>> rows;
};

/// 17 digits, or an empty field.
std::string csv_field(const std::optional<double> &value);

std::string to_csv(const std::vector<ConvergenceTable> &tables);
std::string to_plain_text(const std::vector<ConvergenceTable> &tables);

/// A file that compiles alone, and gives only its tables when a document \input's it.
std::string to_tex(const std::vector<ConvergenceTable> &tables);

std::string history_csv(const History &history);
} // namespace fixfem
