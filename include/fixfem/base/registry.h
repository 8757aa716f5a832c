#pragma once

#include <fixfem/base/parameters.h>

#include <algorithm>
#include <stdexcept>

namespace fixfem
{
/// The classes of one kind that a program has added to fixfem's own, by the names that select them
/// in a parameter file. They must be added before parameters are read, and from one thread.
template <typename Product, typename Input>
class Registry
{
public:
  using Factory = std::function<std::unique_ptr<Product>(const Input &)>;

  /// Throws std::invalid_argument if the name is taken, or could not be written in a parameter
  /// file.
  static void add(const std::string &name, Factory factory, std::vector<std::string> taken)
  {
    for (const auto &entry : entries())
      taken.push_back(entry.first);
    if (fold(name).empty() || name.find_first_of("#,;:=\\\n") != std::string::npos ||
        std::any_of(taken.begin(), taken.end(),
                    [&](const std::string &other) { return fold(other) == fold(name); }))
      throw std::invalid_argument("the name " + quote(name) +
                                  " is taken, or cannot stand in a parameter file");
    entries().emplace(name, std::move(factory));
  }

  static bool has(const std::string &name)
  {
    return std::any_of(entries().begin(), entries().end(),
                       [&](const auto &entry) { return fold(entry.first) == fold(name); });
  }

  static std::unique_ptr<Product> create(const std::string &name, const Input &input)
  {
    return entries().at(name)(input);
  }

  /// Binds a key that offers the built-in choices and the registered names. One of the latter sets
  /// `choice` to Choice::registered, and `name` to itself.
  template <typename Choice>
  static Parameters::Binding bind(Choice &choice, std::string &name,
                                  const Parameters::Choices<Choice> &built_in)
  {
    using Value = std::pair<Choice, std::string>;
    Parameters::Choices<Value> all;
    for (const auto &[label, value] : built_in)
      all.push_back({label, {value, ""}});
    for (const auto &entry : entries())
      all.push_back({entry.first, {Choice::registered, entry.first}});
    const auto both = std::make_shared<Value>();
    const Parameters::Binding plain = Parameters::bind(*both, all);
    return {plain.allowed,
            [&choice, &name, both, plain](const std::string &text)
            {
              plain.parse(text);
              std::tie(choice, name) = *both;
            },
            [&choice, &name, both, plain]
            {
              *both = {choice, ""};
              return choice == Choice::registered ? name : plain.format();
            }};
  }

private:
  static std::map<std::string, Factory> &entries()
  {
    static std::map<std::string, Factory> table;
    return table;
  }
};

/// The names of some choices.
template <typename Choice>
std::vector<std::string> names_of(const Parameters::Choices<Choice> &choices)
{
  std::vector<std::string> names(choices.size());
  std::transform(choices.begin(), choices.end(), names.begin(),
                 [](const auto &choice) { return choice.first; });
  return names;
}
} // namespace fixfem
