#include <fixfem/base/text.h>
#include <fixfem/output/escape.h>
#include <fixfem/output/tables.h>

#include <algorithm>
#include <cstdio>

namespace fixfem
{
namespace
{
enum class Style
{
  count,
  magnitude,
  ratio,
  energy,
  seconds
};

struct Column
{
  std::string name, tex;
  Style style;
  bool has_rate = false;
  /// Whether it is shown only for an adaptive degree.
  bool is_for_adaptive = false;
};

const std::vector<Column> &columns()
{
  static const std::vector<Column> list = {
    {"cycle", "cycle", Style::count},
    {"cells", "cells", Style::count},
    {"unknowns", "$N$", Style::count},
    {"iterations", "steps", Style::count},
    {"h_min", "$h_{\\min}$", Style::magnitude},
    {"eta_fem", "$\\eta$", Style::magnitude},
    {"eta_fp", "$\\eta_{\\mathrm{FP}}$", Style::magnitude},
    {"oscillation", "osc.", Style::magnitude},
    {"estimate", "estimate", Style::magnitude},
    {"rate", "rate", Style::ratio},
    {"energy", "$J(u_h)$", Style::energy},
    {"error", "error", Style::magnitude, true},
    {"l2_error", "$L^2$ error", Style::magnitude, true},
    {"h1_error", "$H^1$ error", Style::magnitude, true},
    {"effectivity", "eff.", Style::ratio},
    {"seconds", "seconds", Style::seconds},
    {"degree", "$p_{\\max}$", Style::count, false, true},
    {"lowest_degree", "$p_{\\min}$", Style::count, false, true},
    {"free_unknowns", "free", Style::count, false, true},
    {"cube_root", "$N^{1/3}$", Style::ratio, false, true},
    {"exponent", "$b$", Style::ratio, false, true}};
  return list;
}

std::string rounded(const std::optional<double> &value, const Style style)
{
  if (!value)
    return "-";
  const std::array formats = {"%.0f", "%.3e", "%.2f", "%#.13g", "%.3f"};
  std::array<char, 40> text{};
  std::snprintf(
    text.data(), text.size(),
    formats[static_cast<std::size_t>(std::abs(*value) < 1e15 ? style : Style::magnitude)], *value);
  return text.data();
}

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

/// The number of characters of a text in UTF-8.
std::size_t width_of(const std::string &text)
{
  return std::count_if(text.begin(), text.end(),
                       [](const unsigned char c) { return (c & 0xC0U) != 0x80; });
}

std::size_t n_columns(const ConvergenceTable &table)
{
  return columns().size() + 2 * table.quantities.size();
}

/// Long tables are cut into pieces that fit a page.
std::string tex_tabulars(const ShownTable &table)
{
  constexpr std::size_t rows_per_piece = 50;
  std::string text;
  for (std::size_t first = 0; first < table.rows.size(); first += rows_per_piece)
  {
    text += "\\fixfemfit{\\begin{tabular}{" + std::string(table.headings.size(), 'r') +
            "}\n\\hline\n" + join(table.tex_headings, " & ") + " \\\\\n\\hline\n";
    for (std::size_t i = first; i < std::min(table.rows.size(), first + rows_per_piece); ++i)
    {
      std::vector<std::string> cells = table.rows[i];
      std::transform(cells.begin(), cells.end(), cells.begin(), tex_number);
      text += join(cells, " & ") + " \\\\\n";
    }
    text += "\\hline\n\\end{tabular}}\n";
  }
  return text;
}
} // namespace

const std::vector<std::string> &ConvergenceTable::column_names()
{
  static const std::vector<std::string> names = []
  {
    std::vector<std::string> result;
    for (const Column &column : columns())
      result.push_back(column.name);
    return result;
  }();
  return names;
}

ConvergenceTable ConvergenceTable::from(const History &history,
                                        const std::vector<std::string> &quantities)
{
  ConvergenceTable table{{}, {}, quantities};
  const MeshRecord *before = nullptr;
  for (const MeshRecord &m : history.meshes)
  {
    Row &row = table.rows.emplace_back(Row{m.cycle, m.cells, m.unknowns, m.iterations, m.h_min,
                                           m.eta_fem, m.eta_fp, m.oscillation, m.estimate, m.rate,
                                           m.energy, m.error, m.l2_error, m.h1_error, m.effectivity,
                                           m.seconds, m.degree, m.lowest_degree, m.free_unknowns});
    const auto n = static_cast<double>(m.unknowns);
    if (m.has_adaptive_degree)
      row.emplace_back(std::cbrt(n));
    if (m.has_adaptive_degree && before != nullptr)
      row.push_back(
        exponential_rate(before->estimate, m.estimate, static_cast<double>(before->unknowns), n));
    row.resize(columns().size());
    // A resumed run may have other quantities than its first meshes.
    for (const std::string &name : quantities)
    {
      const auto found = std::find_if(m.quantities.begin(), m.quantities.end(),
                                      [&](const Estimated &own) { return own.name == name; });
      const Estimated number = found == m.quantities.end() ? Estimated() : *found;
      row.insert(row.end(), {number.value, number.error_estimate});
    }
    before = &m;
  }
  return table;
}

ConvergenceTable ConvergenceTable::from_csv(const std::string &text,
                                            const std::vector<std::string> &quantities)
{
  ConvergenceTable table{{}, {}, quantities};
  const std::vector<std::string> lines = split(trim(text), '\n');
  for (std::size_t i = 1; i < lines.size(); ++i)
  {
    Row &row = table.rows.emplace_back();
    for (const std::string &field : split(lines[i], ','))
      row.push_back(to_number(field));
    row.resize(n_columns(table));
  }
  return table;
}

ConvergenceTable::Row ConvergenceTable::column(const std::string &name) const
{
  const auto index =
    std::find(column_names().begin(), column_names().end(), name) - column_names().begin();
  Row values;
  for (const Row &row : rows)
    values.push_back(row.at(index));
  return values;
}

Estimated ConvergenceTable::quantity(const std::size_t row, const std::size_t number) const
{
  const std::size_t first = columns().size() + 2 * number;
  return {quantities.at(number), rows.at(row).at(first), rows.at(row).at(first + 1)};
}

bool ConvergenceTable::has_adaptive_degree() const
{
  return !rows.empty() && column("cube_root")[0].has_value();
}

std::string ConvergenceTable::label() const
{
  std::vector<std::string> parts;
  for (const auto &[key, value] : swept)
    parts.push_back(key.substr(key.rfind('/') + 1) + " = " + value);
  return join(parts, ", ");
}

ShownTable::ShownTable(const ConvergenceTable &table) : rows(table.rows.size())
{
  const ConvergenceTable::Row unknowns = table.column("unknowns");
  const bool is_adaptive = table.has_adaptive_degree();
  const auto add_rates = [&](const ConvergenceTable::Row &errors)
  {
    headings.emplace_back(is_adaptive ? "exponent" : "rate");
    tex_headings.emplace_back(is_adaptive ? "$b$" : "rate");
    for (std::size_t i = 0; i < rows.size(); ++i)
      rows[i].push_back(rounded(i == 0
                                  ? std::nullopt
                                  : (is_adaptive ? exponential_rate : convergence_rate)(
                                      errors[i - 1].value_or(NAN), errors[i].value_or(NAN),
                                      unknowns[i - 1].value_or(NAN), unknowns[i].value_or(NAN)),
                                Style::ratio));
  };
  for (const Column &column : columns())
  {
    const ConvergenceTable::Row values = table.column(column.name);
    const auto is_blank = [&](const std::optional<double> &value)
    { return !value || (column.name == "oscillation" && *value == 0); };
    if ((column.is_for_adaptive && !is_adaptive) ||
        (!values.empty() && column.name != "rate" &&
         std::all_of(values.begin(), values.end(), is_blank)))
      continue;
    headings.push_back(column.name);
    tex_headings.push_back(column.tex);
    for (std::size_t i = 0; i < rows.size(); ++i)
      rows[i].push_back(rounded(values[i], column.style));
    if (column.has_rate)
      add_rates(values);
  }
  for (std::size_t number = 0; number < table.quantities.size(); ++number)
  {
    headings.push_back(table.quantities[number]);
    tex_headings.push_back(escape::tex(headings.back()));
    ConvergenceTable::Row errors;
    for (std::size_t i = 0; i < rows.size(); ++i)
    {
      rows[i].push_back(to_text(table.quantity(i, number)));
      errors.push_back(table.quantity(i, number).error_estimate);
    }
    add_rates(errors);
  }
}

ShownTable ShownTable::of_sweep(const std::vector<ConvergenceTable> &tables)
{
  constexpr std::size_t most_results = 12;
  std::vector<std::string> names = tables.front().quantities;
  for (const ConvergenceTable &table : tables)
    for (const Estimated &number : table.results)
      if (names.size() < most_results && std::count(names.begin(), names.end(), number.name) == 0)
        names.push_back(number.name);
  ShownTable shown;
  for (const auto &[key, value] : tables.front().swept)
    shown.headings.push_back(key.substr(key.rfind('/') + 1));
  shown.headings.insert(shown.headings.end(), {"unknowns", "estimate"});
  shown.headings.insert(shown.headings.end(), names.begin(), names.end());
  std::transform(shown.headings.begin(), shown.headings.end(),
                 std::back_inserter(shown.tex_headings), escape::tex);
  for (const ConvergenceTable &table : tables)
  {
    std::vector<std::string> &row = shown.rows.emplace_back();
    for (const auto &[key, value] : table.swept)
      row.push_back(value);
    for (const auto &[name, style] :
         {std::pair("unknowns", Style::count), {"estimate", Style::magnitude}})
      row.push_back(rounded(table.rows.empty() ? std::nullopt : table.column(name).back(), style));
    for (const std::string &name : names)
    {
      const auto found = std::find_if(table.results.rbegin(), table.results.rend(),
                                      [&](const Estimated &own) { return own.name == name; });
      row.push_back(to_text(found == table.results.rend() ? Estimated() : *found));
    }
  }
  return shown;
}

std::string to_text(const Estimated &number)
{
  return !number.value           ? "-"
         : number.error_estimate ? with_error(*number.value, *number.error_estimate)
                                 : to_text(*number.value, 10);
}

std::string csv_headings(const std::vector<std::string> &quantities,
                         const std::vector<std::string> &taken)
{
  std::string text;
  for (const std::string &name : quantities)
    text += "," +
            escape::csv(name + (std::count(taken.begin(), taken.end(), name) > 0 ? "_value" : "")) +
            "," + escape::csv(name + "_error_estimate");
  return text;
}

std::string csv_field(const std::optional<double> &value)
{
  return value && std::isfinite(*value) ? to_text(*value, 17) : "";
}

std::string to_csv(const std::vector<ConvergenceTable> &tables)
{
  std::string text;
  for (const auto &[key, value] : tables.front().swept)
    text += escape::csv(key) + ",";
  text += join(ConvergenceTable::column_names(), ",") +
          csv_headings(tables.front().quantities, ConvergenceTable::column_names()) + "\n";
  for (const ConvergenceTable &table : tables)
    for (const ConvergenceTable::Row &row : table.rows)
    {
      std::vector<std::string> fields;
      for (const auto &[key, value] : table.swept)
        fields.push_back(escape::csv(value));
      std::transform(row.begin(), row.end(), std::back_inserter(fields), csv_field);
      text += join(fields, ",") + "\n";
    }
  return text;
}

std::string to_plain_text(const std::vector<ConvergenceTable> &tables)
{
  std::vector<std::string> blocks;
  for (const ConvergenceTable &table : tables)
  {
    ShownTable shown(table);
    shown.rows.insert(shown.rows.begin(), shown.headings);
    std::vector<std::size_t> widths(shown.headings.size());
    for (const std::vector<std::string> &row : shown.rows)
      for (std::size_t j = 0; j < row.size(); ++j)
        widths[j] = std::max(widths[j], width_of(row[j]));

    std::string &text = blocks.emplace_back(table.swept.empty() ? "" : table.label() + "\n");
    for (const std::vector<std::string> &row : shown.rows)
      for (std::size_t j = 0; j < row.size(); ++j)
        text += std::string(widths[j] - width_of(row[j]), ' ') + row[j] +
                (j + 1 < row.size() ? "  " : "\n");
  }
  return join(blocks, "\n");
}

std::string to_tex(const std::vector<ConvergenceTable> &tables)
{
  std::string text =
    R"(% Compile this file alone, or \input it into a document. Rates are against the unknowns N.
\expandafter\ifx\csname @nodocument\endcsname\relax
  \def\fixfembegin{\begingroup}\def\fixfemend{\endgroup}
\else
  \def\fixfembegin{\documentclass{article}\usepackage[a4paper,landscape,margin=1cm]{geometry}
    \pagestyle{empty}\begin{document}}\def\fixfemend{\end{document}}
\fi
\fixfembegin
\scriptsize\setlength{\tabcolsep}{3pt}
% With the package graphicx, a table that is too wide shrinks to the line.
\def\fixfemfit#1{\par\noindent\ifdefined\resizebox
  \resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{#1}\else#1\fi}
)";
  if (!tables.empty() && !tables.front().swept.empty())
    text += tex_tabulars(ShownTable::of_sweep(tables));
  for (const ConvergenceTable &table : tables)
  {
    if (!table.swept.empty())
      text += "\\par\\bigskip\\noindent " + escape::tex(table.label()) + "\\par\\nopagebreak\n";
    text += table.rows.empty() ? "No mesh was finished.\n" : tex_tabulars(ShownTable(table));
    if (!table.swept.empty() || table.results.empty())
      continue;
    ShownTable results;
    results.headings = results.tex_headings = {"", "result"};
    for (const Estimated &number : table.results)
      results.rows.push_back({number.name, to_text(number)});
    text += "\\par\\medskip\n" + tex_tabulars(results);
  }
  return text + "\\par\\fixfemend\n";
}

std::string history_csv(const History &history)
{
  std::string text = "step,cycle,unknowns,step_size,eta_fem,eta_fp,action\n";
  for (const StepRecord &s : history.steps)
    text +=
      join({csv_field(s.step), csv_field(s.cycle), csv_field(s.unknowns), csv_field(s.step_size),
            csv_field(s.eta_fem), csv_field(s.eta_fp), name(s.action)},
           ",") +
      "\n";
  return text;
}
} // namespace fixfem
