#pragma once

#include <fixfem/expression/expression.h>
#include <fixfem/expression/tokens.h>

#include <map>
#include <string>

namespace fixfem
{
/// The variables and constants that an expression may use, by name. `pi` is always known.
using Names = std::map<std::string, Expression>;

/// Further functions of one argument, by name.
using OwnFunctions = std::map<std::string, std::function<Expression(const Expression &)>>;

/// Reads the language of deal.II's FunctionParser, with `**` as a second power sign. It refuses
/// the comma and assignment operators, which FunctionParser silently turns into other numbers.
/// Throws ExpressionError.
Expression parse_expression(const std::string &text, const Names &names,
                            const OwnFunctions &own = {});

/// Whether the name belongs to a built-in function or constant.
bool is_built_in(const std::string &name);
} // namespace fixfem
