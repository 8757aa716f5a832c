#pragma once

#include <cstdint>
#include <cstring>
#include <string>

namespace fixfem
{
/// Reads the words and numbers of a mesh file. Its errors are InputErrors with the file and line.
class Scanner
{
public:
  Scanner(std::string name, std::string content)
    : name(std::move(name)), content(std::move(content))
  {
  }

  [[noreturn]] void fail(const std::string &cause) const;

  bool at_end();
  std::string word();
  std::string peek();

  /// The rest of the present line, trimmed.
  std::string line();

  /// Moves behind the next occurrence of the text.
  void skip_past(const std::string &text);

  double number();
  std::int64_t integer();

  /// A number of items, which must fit into the rest of the file.
  std::size_t count(std::int64_t value) const;

  /// A value in the byte order of this machine.
  template <typename Number>
  Number binary()
  {
    Number value{};
    if (content.size() - position < sizeof(value))
      fail("the file ends early");
    std::memcpy(&value, &content[position], sizeof(value));
    position += sizeof(value);
    return value;
  }

private:
  std::string name, content;
  std::size_t position = 0;
};
} // namespace fixfem
