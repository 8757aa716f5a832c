#pragma once

#include <string>

/// Each turns any text into one that shows as that text and does nothing else.
namespace fixfem::escape
{
std::string html(const std::string &text);

/// Any bytes, for an HTML or XML file.
std::string base64(std::string_view bytes);

/// One field. Text that a spreadsheet would run as a formula gets an apostrophe in front.
std::string csv(const std::string &text);

/// For running text in LaTeX with the T1 font encoding. Characters outside ASCII become "?".
std::string tex(const std::string &text);

/// A column heading in a data file of gnuplot, quotes included. Scripts take their labels from
/// there and hold no text of the user, as gnuplot runs what it finds in backquotes.
std::string gnuplot_heading(const std::string &text);
} // namespace fixfem::escape
