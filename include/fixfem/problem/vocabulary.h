#pragma once

#include <fixfem/expression/parser.h>
#include <fixfem/problem/equation.h>
#include <fixfem/problem/settings.h>
#include <fixfem/problem/table.h>

namespace fixfem
{
/// The constants and tables that the user has defined, and the parsing of expressions with them.
class Vocabulary
{
public:
  /// Throws InputError.
  Vocabulary(const ProblemSettings &settings, unsigned int dim);

  /// What an expression may use. The last two have a name for each direction.
  enum class Term
  {
    position,
    u,
    s,
    normal,
    gradient
  };

  /// Throws InputError, which names the key. One without a subsection is in Problem.
  Expression parse(const std::string &key, const std::string &text, const std::vector<Term> &terms);

  /// The tables that an expression from parse() looks up.
  std::vector<TableUse> tables_in(const Expression &expression,
                                  std::optional<BoundaryId> wall = std::nullopt) const;

private:
  void read_constants(const ProblemSettings &settings);

  struct Lookup
  {
    std::string name;
    Expression argument, result;
  };

  unsigned int dim;
  Names constants;
  std::map<std::string, Table> tables;
  std::vector<Lookup> lookups;
};
} // namespace fixfem
