#pragma once

#include <fixfem/base/text.h>

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace fixfem
{
/// The numbers that a parameter accepts.
struct Allowed
{
  double lower, upper;
  bool lower_is_excluded = false;

  static Allowed positive() { return {0, 1e300, true}; }
  static Allowed non_negative() { return {0, 1e300}; }
};

/// The value of an expression in the constants, which was given for a key. Throws InputError.
using Evaluator = std::function<double(const std::string &key, const std::string &text)>;

/// Binds the members of settings structs to keys such as "Problem/Epsilon".
///
/// deal.II's ParameterHandler prints the entries. Reading is done here, for what it lacks: keys and
/// choices in any letter case and spacing, `1e6` as a count, `auto` for an empty std::optional,
/// and errors that say what to write instead.
class Parameters
{
public:
  template <typename Choice>
  using Choices = std::vector<std::pair<std::string, Choice>>;

  /// How a value is read and written. `parse` throws std::invalid_argument.
  struct Binding
  {
    std::string allowed;
    std::function<void(const std::string &)> parse;
    std::function<std::string()> format;
    /// Whether an expression in the constants may stand for the value.
    bool takes_number = false;
  };

  /// The subsection of the keys that are added next; empty for the top level.
  void section(const std::string &name);

  /// Declares all keys "family/NAME". They have no binding, so the caller sets them.
  void add_family(const std::string &family) { families.push_back(family); }

  /// Declares the subsections "KIND NAME" for any name, with the keys that `declare` adds. Only the
  /// ones that are also added in the usual way have bindings.
  void add_named_sections(const std::string &kind,
                          const std::function<void(Parameters &)> &declare);

  /// Whether a declared subsection is one of those. Opening it assigns the key "KIND NAME/".
  bool is_named(const std::string &section) const { return named_section(section).has_value(); }

  void add(const std::string &key, const Binding &binding, const std::string &documentation);

  static Binding bind(bool &value);
  static Binding bind(std::string &value, const std::string &allowed);
  /// For a text that holds paths, whose dashes and spaces must stay as they are.
  static Binding bind_with_paths(std::string &value, const std::string &allowed);
  static Binding bind(std::filesystem::path &value);
  static Binding bind(double &value, Allowed allowed);
  static Binding bind(unsigned int &value, Allowed allowed);

  template <typename Choice>
  static Binding bind(Choice &value, const Choices<Choice> &choices)
  {
    std::vector<std::string> names;
    for (const auto &choice : choices)
      names.push_back(choice.first);
    return {join(names, ", "),
            [&value, choices, names](const std::string &text)
            { value = choices[choose(text, names)].second; },
            [&value, choices]
            {
              for (const auto &[name, choice] : choices)
                if (choice == value)
                  return name;
              return std::string();
            }};
  }

  /// A number, or `auto` for no value.
  template <typename Number>
  static Binding bind(std::optional<Number> &value, const Allowed allowed)
  {
    const auto number = std::make_shared<Number>();
    const Binding plain = bind(*number, allowed);
    return {"auto, or " + plain.allowed,
            [&value, number, plain](const std::string &text)
            {
              const bool automatic = fold(plain_symbols(text)) == "auto";
              if (!automatic)
                plain.parse(text);
              value = automatic ? std::nullopt : std::optional<Number>(*number);
            },
            [&value, number, plain]
            {
              *number = value.value_or(Number());
              return value ? plain.format() : "auto";
            },
            true};
  }

  /// The declared spelling of a key. Throws InputError with a suggestion if there is none.
  std::string find_key(const std::string &key) const;

  /// The same for the name of a subsection.
  std::string find_section(const std::string &name) const;

  /// Sets the member that is bound to a declared key. Throws InputError. If the key takes a number
  /// and refuses the text, `evaluate` may turn that into one.
  void set(const std::string &key, const std::string &value, const Evaluator &evaluate = {});

  /// See Binding.
  bool takes_number(const std::string &key) const { return find_entry(key).binding.takes_number; }

  /// Throws InputError if a member has a value that set() would refuse.
  void check();

  /// The present values, by key.
  std::map<std::string, std::string> values() const;

  /// The present values as a parameter file. The texts in `typed` stand for those of their keys.
  std::string print(bool documented, const std::map<std::string, std::string> &typed = {}) const;

  struct Description
  {
    std::string section, name, value, allowed, documentation;
  };
  /// All keys with their present values, and last those of the named subsections.
  std::vector<Description> descriptions() const;

  /// The present values as Markdown tables, one for each subsection.
  std::string markdown() const;

private:
  struct Entry
  {
    std::string section, name, documentation;
    Binding binding;

    std::string key() const { return section.empty() ? name : section + "/" + name; }
    void set(const std::string &value) const;
  };

  const Entry &find_entry(const std::string &key) const;

  /// The declared spelling of a subsection that has a name, if it is one.
  std::optional<std::string> named_section(const std::string &text) const;

  static std::size_t choose(const std::string &text, const std::vector<std::string> &names);

  std::vector<Entry> entries;
  std::vector<std::string> families;

  /// The keys of the named subsections, without bindings, and their defaults.
  std::string named_kind;
  std::vector<Entry> named_entries;
  std::string current_section;
};
} // namespace fixfem
