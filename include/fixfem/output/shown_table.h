#pragma once

#include <fixfem/output/tables.h>

namespace fixfem
{
/// A table that is rounded for reading, with the rates of its errors.
struct ShownTable
{
  /// Which columns it has, unless the user has chosen them. Empty ones are left out.
  enum class Selection
  {
    all,
    /// Those that a paper would print.
    brief
  };

  struct Column
  {
    std::string heading, tex_heading;
    std::vector<std::string> cells;
    /// Whether it means nothing apart from the column before it.
    bool is_rate = false;
  };

  static ShownTable of_run(const ConvergenceTable &table, Selection selection);
  /// A row for each run of a sweep, with its last mesh and its results.
  static ShownTable of_sweep(const std::vector<ConvergenceTable> &tables, Selection selection);
  static ShownTable of_results(const std::vector<Estimated> &results);

  std::size_t n_rows() const { return columns.empty() ? 0 : columns[0].cells.size(); }
  std::string plain_text() const;

  std::vector<Column> columns;
  /// So many of them tell the rows apart.
  std::size_t n_keys = 1;
};

/// The tables of some runs, one after the other.
std::string to_plain_text(const std::vector<ConvergenceTable> &tables);

/// The number of characters of a text in UTF-8.
std::size_t width_of(const std::string &text);
} // namespace fixfem
