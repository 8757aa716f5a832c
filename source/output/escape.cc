#include <fixfem/base/text.h>
#include <fixfem/output/escape.h>

#include <boost/beast/core/detail/base64.hpp>

#include <map>

namespace fixfem::escape
{
namespace
{
/// Control characters become spaces.
std::string translate(const std::string &text, const std::map<char, std::string> &table)
{
  std::string result;
  for (const char c : text)
    if (const auto found = table.find(c); found != table.end())
      result += found->second;
    else
      result += static_cast<unsigned char>(c) < ' ' ? ' ' : c;
  return result;
}
} // namespace

std::string base64(const std::string_view bytes)
{
  namespace codec = boost::beast::detail::base64;
  std::string text(codec::encoded_size(bytes.size()), '=');
  codec::encode(text.data(), bytes.data(), bytes.size());
  return text;
}

std::string html(const std::string &text)
{
  return translate(
    text,
    {{'&', "&amp;"}, {'<', "&lt;"}, {'>', "&gt;"}, {'"', "&quot;"}, {'\'', "&#39;"}, {'\n', "\n"}});
}

std::string csv(const std::string &text)
{
  const bool is_formula = !to_number(text) && trim(text).find_first_of("=+-@") == 0;
  const std::string field = (is_formula ? "'" : "") + translate(text, {{'"', "\"\""}});
  return field.find_first_of(",;\"") == std::string::npos ? field : '"' + field + '"';
}

std::string tex(const std::string &text)
{
  std::string ascii;
  for (const char c : text)
    if (const auto byte = static_cast<unsigned char>(c); byte < 0x80 || byte >= 0xC0)
      ascii += byte < 0x7F ? c : '?';
  return translate(ascii, {{'\\', "\\textbackslash{}"},
                           {'{', "\\{"},
                           {'}', "\\}"},
                           {'$', "\\$"},
                           {'&', "\\&"},
                           {'#', "\\#"},
                           {'%', "\\%"},
                           {'_', "\\_"},
                           {'^', "\\textasciicircum{}"},
                           {'~', "\\textasciitilde{}"},
                           {'<', "\\textless{}"},
                           {'>', "\\textgreater{}"},
                           {'|', "\\textbar{}"},
                           {'`', "\\`{}"},
                           {'[', "{[}"},
                           {'*', "{*}"},
                           {'-', "-{}"}});
}

std::string gnuplot_heading(const std::string &text)
{
  return '"' + translate(text, {{'"', "''"}, {'\\', "/"}, {'`', "'"}}) + '"';
}
} // namespace fixfem::escape
