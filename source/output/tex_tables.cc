#include <fixfem/base/text.h>
#include <fixfem/output/escape.h>
#include <fixfem/output/shown_table.h>
#include <fixfem/output/tex_tables.h>

namespace fixfem
{
namespace
{
/// In points: the line of an A4 page with margins of 2.5 cm, and at \small a digit and the gap
/// between two columns.
constexpr double line_width = 455, digit_width = 4.8, column_gap = 10;
constexpr std::size_t rows_per_piece = 50;

std::string tex_number(const std::string &text)
{
  const std::string plus_minus = " \u00B1 ";
  if (const std::size_t at = text.find(plus_minus); at != std::string::npos)
    return tex_number(text.substr(0, at)) + "\\,$\\pm$\\," +
           tex_number(text.substr(at + plus_minus.size()));
  if (text != "-" && !to_number(text))
    return escape::tex(text);
  const std::size_t e = text.find('e');
  if (text == "-")
    return "--";
  return "$" +
         (e == std::string::npos ? text
                                 : text.substr(0, e) + "\\cdot10^{" +
                                     std::to_string(std::stoi(text.substr(e + 1))) + "}") +
         "$";
}

double printed_width(const ShownTable::Column &column)
{
  // A power of ten takes two places more in print than its "e-03".
  std::size_t places = std::min(width_of(column.heading), column.tex_heading.size());
  for (const std::string &cell : column.cells)
    places = std::max(places, width_of(cell) + 2 * std::count(cell.begin(), cell.end(), 'e'));
  return column_gap + digit_width * static_cast<double>(places);
}

/// The columns of each piece. All begin with the keys.
std::vector<std::vector<const ShownTable::Column *>> side_by_side(const ShownTable &table)
{
  std::vector<const ShownTable::Column *> keys;
  double key_width = 0;
  for (std::size_t j = 0; j < table.n_keys; ++j)
    key_width += printed_width(*keys.emplace_back(&table.columns[j]));
  std::vector<std::vector<const ShownTable::Column *>> pieces = {keys};
  double width = key_width;
  for (std::size_t j = table.n_keys; j < table.columns.size(); ++j)
  {
    const ShownTable::Column &column = table.columns[j];
    const double with_rate =
      printed_width(column) + (j + 1 < table.columns.size() && table.columns[j + 1].is_rate
                                 ? printed_width(table.columns[j + 1])
                                 : 0);
    if (!column.is_rate && width > key_width && width + with_rate > line_width)
    {
      pieces.push_back(keys);
      width = key_width;
    }
    pieces.back().push_back(&column);
    width += printed_width(column);
  }
  return pieces;
}

std::string tex_tabulars(const ShownTable &table)
{
  std::string text;
  for (const std::vector<const ShownTable::Column *> &columns : side_by_side(table))
    for (std::size_t first = 0; first < table.n_rows(); first += rows_per_piece)
    {
      std::vector<std::string> cells(columns.size());
      std::transform(columns.begin(), columns.end(), cells.begin(),
                     std::mem_fn(&ShownTable::Column::tex_heading));
      text += "\\fixfemfit{\\begin{tabular}{" + std::string(columns.size(), 'r') + "}\n\\hline\n" +
              join(cells, " & ") + " \\\\\n\\hline\\noalign{\\smallskip}\n";
      for (std::size_t i = first; i < std::min(table.n_rows(), first + rows_per_piece); ++i)
      {
        std::transform(columns.begin(), columns.end(), cells.begin(),
                       [&](const ShownTable::Column *column)
                       { return tex_number(column->cells[i]); });
        text += join(cells, " & ") + " \\\\\n";
      }
      text += "\\hline\n\\end{tabular}}\n";
    }
  return text;
}

std::string tex_file(const RateBase rates, const std::string &body)
{
  return std::string(
           R"(% Compile this file alone, or \input it into a document. Rates are against )") +
         (rates == RateBase::cost        ? "the cost."
          : rates == RateBase::cell_size ? "h."
                                         : "the unknowns N.") +
         R"(
\expandafter\ifx\csname @nodocument\endcsname\relax
  \def\fixfembegin{\begingroup}\def\fixfemend{\endgroup}
\else
  \def\fixfembegin{\documentclass{article}\usepackage[a4paper,margin=2.5cm]{geometry}
    \usepackage{graphicx}\pagestyle{empty}\begin{document}}\def\fixfemend{\end{document}}
\fi
\fixfembegin
\small\setlength{\tabcolsep}{5pt}\renewcommand{\arraystretch}{1.1}
% With the package graphicx, a table that is too wide shrinks to the line.
\def\fixfemfit#1{\par\noindent\ifdefined\resizebox
  \resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{#1}\else#1\fi\par\medskip}
)" + body +
         "\\par\\fixfemend\n";
}
} // namespace

std::string sweep_tex(const std::vector<ConvergenceTable> &tables)
{
  return tex_file(tables.front().layout.rates,
                  tex_tabulars(ShownTable::of_sweep(tables, ShownTable::Selection::brief)));
}

std::string to_tex(const std::vector<ConvergenceTable> &tables)
{
  const bool is_sweep = !tables.front().swept.empty();
  std::string body =
    is_sweep ? tex_tabulars(ShownTable::of_sweep(tables, ShownTable::Selection::brief)) : "";
  for (const ConvergenceTable &table : tables)
  {
    if (is_sweep)
      body += "\\par\\bigskip\\noindent " + escape::tex(table.label()) + "\\par\\nopagebreak\n";
    body += table.rows.empty()
              ? "No mesh was finished.\n"
              : tex_tabulars(ShownTable::of_run(table, ShownTable::Selection::brief));
    if (!is_sweep)
      body += tex_tabulars(ShownTable::of_results(table.results));
  }
  return tex_file(tables.front().layout.rates, body);
}
} // namespace fixfem
