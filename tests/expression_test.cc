#include "support.h"

#include <fixfem/expression/extrema.h>
#include <fixfem/expression/parser.h>
#include <fixfem/expression/primitive.h>

#include <deal.II/base/function_parser.h>

#include <random>

namespace fixfem::test
{
namespace
{
Expression parse(const std::string &text)
{
  return parse_expression(text, {{"x", Variable::x}, {"u", Variable::u}, {"lambda", 6.}});
}

/// Draws formulas in x and u.
class Formulas
{
public:
  Formulas(const unsigned int seed, const bool smooth) : random(seed), smooth(smooth) {}

  std::string draw(const int depth)
  {
    if (depth == 0)
      return pick({"x", "u", "u", "2", "0.75", "1.5e-1", ".3"});
    std::string text =
      smooth || random() % 2 == 0
        ? pick({"A+B",
                "A-B",
                "A*B",
                "(A)/(2+(B)^2)",
                "(-(A))",
                "(A)^3",
                "(1+(A)^2)^(B)",
                "(2+sin(A))^(-2)",
                "sin(A)",
                "cos(A)",
                "exp(tanh(A))",
                "log(1+(A)^2)",
                "sqrt(1+(A)^2)",
                "atan(A)",
                "sinh(cos(A))",
                "cosh(sin(A))",
                "tan(sin(A))",
                "asin(sin(A)/2)",
                "acos(cos(A)/2)",
                "asinh(A)",
                "acosh(2+(A)^2)",
                "atanh(sin(A)/2)",
                "erfc(A)",
                "log10(2+sin(A))",
                "sec(sin(A))"})
        : pick({"abs(A)", "min(A,B)", "max(A,B,0.1)", "if(A>B,A,1)", "(A<B?2:B)",
                "((A>=0.01)&(B<1.01))", "((A<0.01)|(B>1.01))", "floor(A+0.013)", "ceil(A+0.013)",
                "sign(A+0.013)", "avg(A,B)", "int(A+0.013)", "if(A+0.013,1,B)"});
    text = replace_all(text, "A", draw(depth - 1));
    return replace_all(text, "B", draw(depth - 1));
  }

  double number() { return std::uniform_real_distribution<double>(-1.5, 1.5)(random); }

private:
  std::string pick(const std::vector<std::string> &choices)
  {
    return choices[random() % choices.size()];
  }

  std::mt19937 random;
  bool smooth;
};

TEST(Expression, AgreesWithFunctionParser)
{
  Formulas formulas(1, false);
  for (int i = 0; i < 400; ++i)
  {
    const std::string text = formulas.draw(1 + i % 3);
    dealii::FunctionParser<2> theirs;
    theirs.initialize("x,u", text, {});
    std::vector<double> x(300), u(300), ours(300);
    std::generate(x.begin(), x.end(), [&] { return formulas.number(); });
    std::generate(u.begin(), u.end(), [&] { return formulas.number(); });
    Function(parse(text))
      .evaluate({{x.data(), nullptr, nullptr, u.data()}}, ours.data(), ours.size());
    for (std::size_t k = 0; k < ours.size(); k += 23)
      ASSERT_NEAR(ours[k], theirs.value({x[k], u[k]}), 1e-11 * (1 + std::abs(ours[k]))) << text;
  }
}

TEST(Expression, DerivativesAgreeWithDifferences)
{
  Formulas formulas(2, true);
  for (int i = 0; i < 500; ++i)
  {
    const std::string text = formulas.draw(1 + i % 3);
    const Function f = parse(text), slope = f.expression().derivative(Variable::u);
    const Position x = {formulas.number(), 0, 0};
    const double u = formulas.number(), h = 1e-4;
    const double difference =
      (8 * (f(x, u + h) - f(x, u - h)) - (f(x, u + 2 * h) - f(x, u - 2 * h))) / (12 * h);
    ASSERT_NEAR(slope(x, u), difference, 1e-6 * (1 + std::abs(difference) + std::abs(f(x, u))))
      << text;
  }
}

TEST(Expression, IntervalsHoldAllSamples)
{
  Formulas formulas(3, false);
  int n_enclosed = 0;
  for (int i = 0; i < 300; ++i)
  {
    const std::string text = formulas.draw(1 + i % 3);
    const Function f = parse(text);
    Box box{};
    for (const Variable v : {Variable::x, Variable::u})
      box[v] = Range::empty().hull(formulas.number()).hull(formulas.number());
    const std::optional<Range> direct = Enclosure(f.expression())(box);
    const Range searched = extremes(f.expression(), box).bound;
    n_enclosed += direct ? 1 : 0;
    for (int k = 0; k < 50; ++k)
    {
      const auto inside = [&](const Range &range)
      { return range.lower + range.width() * (formulas.number() + 1.5) / 3; };
      const double value = f({inside(box[Variable::x]), 0, 0}, inside(box[Variable::u])),
                   slack = 1e-13 * (1 + std::abs(value));
      for (const Range &range : {direct.value_or(Range::whole()), searched})
        ASSERT_TRUE(range.lower - slack <= value && value <= range.upper + slack) << text;
    }
  }
  EXPECT_GT(n_enclosed, 280);
}

TEST(Expression, FindsThePapersConstants)
{
  Box box{};
  box[Variable::u] = {-5, 5};
  const Range decay =
    extremes(-parse("(1-u)/(1+exp(-(u-1)^2))").derivative(Variable::u), box).bound;
  EXPECT_NEAR(decay.lower, 0.5, 1e-4);
  EXPECT_NEAR(decay.upper, 1.30082, 1e-4);
}

TEST(Expression, FollowsTheUsualPrecedence)
{
  const std::vector<std::pair<std::string, double>> cases = {
    {"-2^2", -4},   {"2^3^2", 512}, {"2**-1", 0.5},   {"8/4/2", 1},
    {"1-2-3", -4},  {"1+2<4", 1},   {"0?1:0?2:3", 3}, {"\u22121\u00A0+ lambda", 5},
    {"cos(pi)", -1}};
  for (const auto &[text, value] : cases)
    EXPECT_EQ(parse(text).constant(), value) << text;
}

TEST(Expression, RefusesWithTheCause)
{
  const std::vector<std::pair<std::string, std::string>> cases = {
    {"0,5 - u", "decimal comma"},
    {"u=5", "\"=\" is not an operator"},
    {"2u", "operator is missing"},
    {"lamda*u", "Did you mean \"lambda\""},
    {"sin(u", "\")\""},
    {"1+", "value is missing"},
    {"", "value is missing"},
    {"exp(0,5)", "takes 1 argument"},
    {"1e999", "out of range"},
    {"u(1-u)", "not a function"},
    {std::string(5000, '(') + "u", "nested deeper"},
    {std::string(5000, '-') + "u", "nested deeper"},
    {std::string(30000, '1'), "longer than"},
    {join(std::vector<std::string>(5000, "u"), "+"), "longer chain"}};
  for (const auto &[text, cause] : cases)
    try
    {
      parse(text);
      ADD_FAILURE() << text << " was accepted";
    }
    catch (const ExpressionError &error)
    {
      EXPECT_PRED_FORMAT2(testing::IsSubstring, cause, error.what());
    }
}

TEST(Expression, PrimitivesMatchClosedForms)
{
  const std::vector<std::pair<std::string, std::string>> cases = {
    {"(1-u)/(1+exp(-(u-1)^2))", "0.5*log((1+exp(1))/(1+exp((u-1)^2)))"},
    {"x - sinh(u)", "x*u + 1 - cosh(u)"},
    {"x*u^3", "x*u^4/4"},
    {"cos(x*u*9)", "sin(x*u*9)/(9*x)"},
    {"if(u>0, sqrt(u), 0)", "2/3*max(u,0)^1.5"},
    {"abs(u-x)", "((u-x)*abs(u-x)+x^2)/2"}};
  for (const auto &[f, closed_form] : cases)
    for (const double u : {-0.4, 0., 1e-5, 0.3217, 0.99, 2.5})
    {
      const double x = 0.7;
      double value = 0;
      Primitive(parse(f), Variable::u, {0, 1}).evaluate({{&x, nullptr, nullptr, &u}}, &value, 1);
      EXPECT_NEAR(value, Function(parse(closed_form))({x, 0, 0}, u),
                  parse(f).may_kink_in(Variable::u) ? 1e-8 : 1e-13)
        << f << " at " << u;
    }
}
} // namespace
} // namespace fixfem::test
