#pragma once

#include <stdexcept>
#include <string>
#include <vector>

namespace fixfem
{
/// A fault in the text of an expression. The message shows the text with the place marked.
class ExpressionError : public std::runtime_error
{
public:
  ExpressionError(const std::string &cause, const std::string &text, std::size_t position,
                  std::size_t length);
};

/// One item of an expression in postfix order.
struct Token
{
  enum class Kind
  {
    number,
    name,
    call,
    symbol
  };

  Kind kind;
  std::string text;
  std::size_t position;
  /// How many of the preceding values a call or a symbol takes.
  std::size_t n_operands;
};

/// Checks the syntax, and orders the text so that operands precede their operator.
std::vector<Token> to_postfix(const std::string &text);
} // namespace fixfem
