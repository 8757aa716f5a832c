#pragma once

#include <fixfem/adaptive/history.h>

namespace fixfem
{
/// The rows of convergence.csv for one run, and in a sweep the values that tell it from the others.
struct ConvergenceTable
{
  using Row = std::vector<std::optional<double>>;

  /// The columns that every table has. Two for each quantity follow them.
  static const std::vector<std::string> &column_names();
  static ConvergenceTable from(const History &history,
                               const std::vector<std::string> &quantities = {});

  /// Reads what to_csv() wrote for a single run.
  static ConvergenceTable from_csv(const std::string &text,
                                   const std::vector<std::string> &quantities = {});

  Row column(const std::string &name) const;
  /// A quantity on one mesh.
  Estimated quantity(std::size_t row, std::size_t number) const;
  bool has_adaptive_degree() const;

  /// "Epsilon = 1e-4, Degree = 2"
  std::string label() const;

  std::vector<std::pair<std::string, std::string>> swept;
  std::vector<Row> rows;
  std::vector<std::string> quantities = {};
  /// The integral, the fluxes, the probes and the quantities at the end of the run.
  std::vector<Estimated> results = {};
};

/// A table rounded for reading: without its empty columns, and with the rates of the errors.
/// For an adaptive degree those are the b in exp(-b unknowns^(1/3)).
struct ShownTable
{
  explicit ShownTable(const ConvergenceTable &table);
  /// A row for each run of a sweep, with its last mesh and its results.
  static ShownTable of_sweep(const std::vector<ConvergenceTable> &tables);
  ShownTable() = default;

  std::vector<std::string> headings, tex_headings;
  std::vector<std::vector<std::string>> rows;
};

/// "0.72747 ± 3e-05", or ten digits if there is no estimate, or "-".
std::string to_text(const Estimated &number);

/// The headings of the two CSV columns of each quantity, each after a comma. A name that is `taken`
/// gets the ending _value.
std::string csv_headings(const std::vector<std::string> &quantities,
                         const std::vector<std::string> &taken);

/// 17 digits, or an empty field.
std::string csv_field(const std::optional<double> &value);

std::string to_csv(const std::vector<ConvergenceTable> &tables);
std::string to_plain_text(const std::vector<ConvergenceTable> &tables);

/// A file that compiles alone, and gives only its tables when a document \input's it.
std::string to_tex(const std::vector<ConvergenceTable> &tables);

std::string history_csv(const History &history);
} // namespace fixfem
