#include <fixfem/base/limits.h>
#include <fixfem/base/text.h>
#include <fixfem/expression/tokens.h>

#include <boost/spirit/home/x3.hpp>

#include <algorithm>
#include <cctype>

namespace fixfem
{
namespace
{
namespace x3 = boost::spirit::x3;
using Iterator = std::string::const_iterator;

/// What the semantic actions build. The grammar never backtracks over an action.
struct Builder
{
  const std::string &text;
  std::vector<Token> output, pending;
  std::size_t nesting = 0;
};

template <typename Context>
Builder &builder(const Context &context)
{
  return x3::get<Builder>(context).get();
}

/// Keeps the matched text until its operands have been read.
auto hold(const Token::Kind kind, const std::size_t n_operands)
{
  return [=](const auto &context)
  {
    Builder &b = builder(context);
    const auto &match = x3::_attr(context);
    b.pending.push_back({kind,
                         {match.begin(), match.end()},
                         static_cast<std::size_t>(match.begin() - b.text.begin()),
                         n_operands});
  };
}

const auto emit = [](const auto &context)
{
  Builder &b = builder(context);
  b.output.push_back(b.pending.back());
  b.pending.pop_back();
};
const auto make_call = [](const auto &context)
{ builder(context).pending.back().kind = Token::Kind::call; };
const auto count_operand = [](const auto &context)
{ ++builder(context).pending.back().n_operands; };
const auto leave = [](const auto &context) { --builder(context).nesting; };
const auto enter = [](const auto &context)
{
  Builder &b = builder(context);
  if (++b.nesting > limits::expression_nesting)
    throw ExpressionError("nested deeper than the limit of " +
                            std::to_string(limits::expression_nesting) + ".",
                          b.text, x3::_where(context).begin() - b.text.begin(), 1);
};

template <typename Parser>
auto symbol(const Parser &parser, const std::size_t n_operands = 2)
{
  return x3::raw[parser][hold(Token::Kind::symbol, n_operands)];
}

template <typename Parser>
auto nested(const Parser &parser)
{
  return x3::eps[enter] > parser[leave];
}

template <typename Operand, typename Symbols>
auto left_to_right(const Operand &operand, const Symbols &symbols)
{
  return operand >> *(symbol(symbols) > operand[emit]);
}

const x3::rule<class Conditional> conditional = "a value";
const x3::rule<class Disjunction> disjunction = "a value";
const x3::rule<class Conjunction> conjunction = "a value";
const x3::rule<class Comparison> comparison = "a value";
const x3::rule<class Sum> sum = "a value";
const x3::rule<class Product> product = "a value";
const x3::rule<class Factor> factor = "a value";
const x3::rule<class Primary> primary = "a value";

using x3::lit;
const auto digit = x3::char_('0', '9');
const auto letter = x3::char_('a', 'z') | x3::char_('A', 'Z') | x3::char_('_');
const auto number = x3::raw[x3::lexeme[((+digit >> -('.' >> *digit)) | ('.' >> +digit)) >>
                                       -(x3::char_("eE") >> -x3::char_("+-") >> +digit)]];
const auto name = x3::raw[x3::lexeme[letter >> *(letter | digit)]];
const auto arguments = lit('(')[make_call] > nested(conditional)[count_operand] >
                       *(',' > nested(conditional)[count_operand]) > ')';

// clang-format off
const auto conditional_def = disjunction >> -(symbol(lit('?'), 3) > nested(conditional) > ':' > nested(conditional)[emit]);
const auto disjunction_def = left_to_right(conjunction, lit("||") | '|');
const auto conjunction_def = left_to_right(comparison, lit("&&") | '&');
const auto comparison_def  = left_to_right(sum, lit("<=") | ">=" | "==" | "!=" | '<' | '>');
const auto sum_def         = left_to_right(product, lit('+') | '-');
const auto product_def     = left_to_right(factor, lit('*') | '/');
const auto factor_def      = (symbol(lit('-') | '+', 1) > nested(factor)[emit])
                           | (primary >> -(symbol(lit('^') | "**") > nested(factor)[emit]));
const auto primary_def     = number[hold(Token::Kind::number, 0)][emit]
                           | (name[hold(Token::Kind::name, 0)] >> -arguments)[emit]
                           | ('(' > nested(conditional) > ')');
// clang-format on

BOOST_SPIRIT_DEFINE(conditional, disjunction, conjunction, comparison, sum, product, factor,
                    primary)

bool is_digit(const std::string &text, const std::size_t i)
{
  return i < text.size() && text[i] >= '0' && text[i] <= '9';
}

/// Names the likely slip behind a parse that stopped at `at`.
[[noreturn]] void refuse(const std::string &text, std::size_t at, const bool wanted_value)
{
  at = std::min(text.find_first_not_of(" \t\n", at), text.size());
  const auto fail = [&](const std::string &cause) { throw ExpressionError(cause, text, at, 1); };
  const auto next = static_cast<unsigned char>(text[at]);

  if (at == text.size())
    fail(wanted_value ? "a value is missing at the end."
                      : "the expression ends early: a \")\" or the \":\" of a \"?\" is missing.");
  if (next == ',' && is_digit(text, at - 1) && is_digit(text, at + 1))
    fail("this looks like a decimal comma. Write a decimal point, as in 0.5.");
  if (next == '=')
    fail("\"=\" is not an operator. Write the right-hand side alone, or \"==\" to compare.");
  if (next >= 128)
    fail("this character is not ASCII. Spell out names, and use * and ^.");
  if (wanted_value)
    fail("expected a number, a name or \"(\" here.");
  if (std::isalnum(next) != 0 || next == '(' || next == '_')
    fail("an operator is missing here. Write products with \"*\", as in 2*u.");
  throw ExpressionError("unexpected " + quote(text.substr(at, 1)) + ".", text, at, 1);
}

std::string marked(const std::string &text, const std::size_t position, const std::size_t length)
{
  const std::size_t begin = position > 60 ? position - 40 : 0;
  std::string shown = text.substr(std::min(begin, text.size()), 100);
  std::replace_if(
    shown.begin(), shown.end(), [](const unsigned char c) { return c < ' '; }, ' ');
  return "\n    " + shown + "\n    " + std::string(position - begin, ' ') +
         std::string(std::min<std::size_t>(length, 40), '^');
}
} // namespace

ExpressionError::ExpressionError(const std::string &cause, const std::string &text,
                                 const std::size_t position, const std::size_t length)
  : std::runtime_error(cause + marked(text, position, length))
{
}

std::vector<Token> to_postfix(const std::string &text)
{
  if (text.size() > limits::expression_length)
    throw ExpressionError("longer than the limit of " + std::to_string(limits::expression_length) +
                            " characters.",
                          text, 0, 1);

  Builder built{text, {}, {}};
  auto at = text.begin();
  try
  {
    const bool matched = x3::phrase_parse(
      at, text.end(), x3::with<Builder>(std::ref(built))[conditional], x3::char_(" \t\n"));
    if (!matched || at != text.end())
      refuse(text, at - text.begin(), !matched);
  }
  catch (const x3::expectation_failure<Iterator> &failure)
  {
    refuse(text, failure.where() - text.begin(),
           failure.which() != "')'" && failure.which() != "':'");
  }
  return built.output;
}
} // namespace fixfem
