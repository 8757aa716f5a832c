#include <fixfem/base/errors.h>
#include <fixfem/base/parameters.h>

#include <deal.II/base/parameter_handler.h>

#include <algorithm>
#include <cmath>
#include <sstream>

namespace fixfem
{
namespace
{
std::string describe(const std::string &kind, const Allowed &allowed)
{
  const std::string lower = to_text(allowed.lower);
  if (allowed.upper >= 1e300)
    return kind + (allowed.lower_is_excluded ? " above " + lower : ", " + lower + " or more");
  return kind +
         (allowed.lower_is_excluded ? " above " + lower + ", up to " : " from " + lower + " to ") +
         to_text(allowed.upper);
}

double read_number(const std::string &raw, const Allowed &allowed, const bool whole)
{
  const std::string text = trim(plain_symbols(raw));
  const std::string expected = "expected " +
                               describe(whole ? "a whole number" : "a number", allowed) +
                               ", found " + quote(text) + ".";
  const std::optional<double> value = to_number(text);
  if (!value && text.find(',') != std::string::npos)
    throw std::invalid_argument(
      expected +
      " Write a decimal point in place of a decimal comma, and no thousands separators.");
  if (!value || *value < allowed.lower || *value > allowed.upper ||
      (allowed.lower_is_excluded && *value == allowed.lower) ||
      (whole && *value != std::floor(*value)))
    throw std::invalid_argument(expected);
  return *value;
}
} // namespace

void Parameters::section(const std::string &name)
{
  current_section = name;
}

void Parameters::add(const std::string &key, const Binding &binding,
                     const std::string &documentation)
{
  entries.push_back({current_section, key, documentation, binding});
}

Parameters::Binding Parameters::bind(bool &value)
{
  return {"true, false",
          [&value](const std::string &text) {
            value = choose(text, {"true", "false", "yes", "no", "on", "off"}) % 2 == 0;
          },
          [&value] { return value ? "true" : "false"; }};
}

Parameters::Binding Parameters::bind(std::string &value, const std::string &allowed)
{
  return {allowed,
          [&value](const std::string &text)
          { value = trim(replace_all(plain_symbols(text), "\n", " ")); },
          [&value] { return value; }};
}

Parameters::Binding Parameters::bind_with_paths(std::string &value, const std::string &allowed)
{
  return {allowed,
          [&value](const std::string &text)
          { value = trim(replace_all(replace_all(text, "\n", " "), "\t", " ")); },
          [&value] { return value; }};
}

Parameters::Binding Parameters::bind(std::filesystem::path &value)
{
  return {
    "a path",
    [&value](const std::string &text)
    {
      if (std::any_of(text.begin(), text.end(), [](const unsigned char c) { return c < ' '; }))
        throw std::invalid_argument("the path " + quote(text) + " holds a control character.");
      value = text;
    },
    [&value] { return value.string(); }};
}

Parameters::Binding Parameters::bind(double &value, const Allowed allowed)
{
  return {describe("a number", allowed),
          [&value, allowed](const std::string &text) { value = read_number(text, allowed, false); },
          [&value] { return to_exact_text(value); }, true};
}

Parameters::Binding Parameters::bind(unsigned int &value, const Allowed allowed)
{
  return {describe("a whole number", allowed),
          [&value, allowed](const std::string &text)
          { value = static_cast<unsigned int>(read_number(text, allowed, true)); },
          [&value] { return std::to_string(value); }, true};
}

std::size_t Parameters::choose(const std::string &text, const std::vector<std::string> &names)
{
  for (std::size_t i = 0; i < names.size(); ++i)
    if (fold(names[i]) == fold(plain_symbols(text)))
      return i;
  throw std::invalid_argument("expected one of " + join(names, ", ") + "; found " + quote(text) +
                              "." + suggestion(text, names));
}

void Parameters::add_named_sections(const std::string &kind,
                                    const std::function<void(Parameters &)> &declare)
{
  Parameters example;
  declare(example);
  named_kind = kind;
  for (const Entry &entry : example.entries)
    named_entries.push_back({kind + " NAME",
                             entry.name,
                             entry.documentation,
                             {entry.binding.allowed, {}, [value = entry.binding.format()] {
                                return std::string(value);
                              }}});
}

std::optional<std::string> Parameters::named_section(const std::string &text) const
{
  // deal.II writes a space as "_20" in JSON.
  const std::string plain = trim(plain_symbols(text)),
                    rest = plain.substr(std::min(plain.size(), named_kind.size()));
  if (named_kind.empty() || fold(plain.substr(0, named_kind.size())) != fold(named_kind))
    return std::nullopt;
  if (rest.empty())
    throw InputError("the subsection needs a name, as in `" + named_kind + " c`.");
  if (rest.find('/') != std::string::npos)
    throw InputError("the name " + quote(trim(rest)) + " must not hold a slash.");
  if (rest.rfind("_20", 0) == 0)
    return named_kind + " " + replace_all(rest.substr(3), "_5f", "_");
  return rest[0] == ' ' ? std::optional(named_kind + " " + trim(rest)) : std::nullopt;
}

std::string Parameters::find_key(const std::string &key) const
{
  const std::string name = key.substr(key.rfind('/') + 1);
  const std::string folded = fold(plain_symbols(key));
  std::vector<std::string> names;
  if (const std::optional<std::string> section =
        name == key ? std::nullopt : named_section(key.substr(0, key.rfind('/'))))
  {
    for (const Entry &entry : named_entries)
      if (fold(names.emplace_back(entry.name)) == fold(plain_symbols(name)))
        return *section + "/" + entry.name;
    const std::string hint = suggestion(name, names);
    throw InputError("unknown key " + quote(key) + "." +
                     (hint.empty() ? " This subsection has " + join(names, ", ") + "." : hint));
  }
  for (const Entry &entry : entries)
  {
    if (fold(entry.key()) == folded)
      return entry.key();
    names.push_back(entry.name);
  }
  for (const std::string &family : families)
    if (const std::size_t slash = key.rfind('/');
        slash != std::string::npos && fold(key.substr(0, slash)) == fold(family))
      return family + "/" + trim(plain_symbols(name));
  // The nearest name may belong to another subsection, so the hint gives the whole key.
  const std::string hint = suggestion(name, names);
  for (const Entry &entry : entries)
    if (hint == suggestion(entry.name, {entry.name}))
      throw InputError("unknown key " + quote(key) + "." + hint +
                       (entry.section.empty() ? " It stands outside all subsections."
                                              : " Its full name is " + entry.key() + "."));
  throw InputError("unknown key " + quote(key) + ". `fixfem --print-parameters` lists all keys.");
}

std::string Parameters::find_section(const std::string &name) const
{
  if (const std::optional<std::string> section = named_section(name))
    return *section;
  std::vector<std::string> names;
  if (!named_kind.empty())
    names.push_back(named_kind + name.substr(std::min(name.find(' '), name.size())));
  for (const Entry &entry : entries)
    if (!entry.section.empty())
    {
      if (fold(entry.section) == fold(plain_symbols(name)))
        return entry.section;
      names.push_back(entry.section);
    }
  throw InputError("unknown subsection " + quote(name) + "." + suggestion(name, names));
}

const Parameters::Entry &Parameters::find_entry(const std::string &key) const
{
  const std::string declared = find_key(key);
  const auto found = std::find_if(entries.begin(), entries.end(),
                                  [&](const Entry &entry) { return entry.key() == declared; });
  if (found != entries.end())
    return *found;
  std::vector<std::string> sections(entries.size());
  std::transform(entries.begin(), entries.end(), sections.begin(), std::mem_fn(&Entry::section));
  const std::string section = declared.substr(0, declared.rfind('/'));
  throw InputError(declared, "the file has no subsection " + quote(section) + "." +
                               suggestion(section, sections));
}

void Parameters::Entry::set(const std::string &value) const
{
  try
  {
    binding.parse(value);
  }
  catch (const std::invalid_argument &error)
  {
    throw InputError(key(), error.what());
  }
}

void Parameters::set(const std::string &key, const std::string &value, const Evaluator &evaluate)
{
  const Entry &entry = find_entry(key);
  try
  {
    entry.set(value);
  }
  catch (const InputError &refusal)
  {
    const std::string text = trim(plain_symbols(value));
    if (!evaluate || !entry.binding.takes_number || text.empty() || to_number(text) ||
        split(text, ',').size() > 1)
      throw;
    double number = 0;
    try
    {
      number = evaluate(entry.key(), text);
    }
    catch (const InputError &error)
    {
      // A fault in a constant has its own key.
      if (error.key != entry.key())
        throw;
      throw InputError(entry.key(),
                       refusal.cause() +
                         " Nor is it an expression in the constants: " + error.cause());
    }
    entry.set(to_exact_text(number));
  }
}

std::map<std::string, std::string> Parameters::values() const
{
  std::map<std::string, std::string> result;
  for (const Entry &entry : entries)
    result[entry.key()] = entry.binding.format();
  return result;
}

void Parameters::check()
{
  for (const Entry &entry : entries)
    entry.set(entry.binding.format());
}

std::string Parameters::print(const bool documented,
                              const std::map<std::string, std::string> &typed) const
{
  using Handler = dealii::ParameterHandler;
  Handler handler;
  for (const Entry &entry : entries)
  {
    if (!entry.section.empty())
      handler.enter_subsection(entry.section);
    const auto own = typed.find(entry.key());
    handler.declare_entry(
      entry.name,
      replace_all(own == typed.end() ? entry.binding.format() : own->second, "#", "\\#"),
      dealii::Patterns::Anything(), entry.documentation + " (" + entry.binding.allowed + ")");
    if (!entry.section.empty())
      handler.leave_subsection();
  }
  std::ostringstream text;
  handler.print_parameters(text, (documented ? Handler::PRM : Handler::ShortPRM) |
                                   Handler::KeepDeclarationOrder);
  return replace_all(text.str(), " \n", "\n");
}

std::vector<Parameters::Description> Parameters::descriptions() const
{
  std::vector<Description> all;
  for (const std::vector<Entry> *const list : {&entries, &named_entries})
    for (const Entry &entry : *list)
      all.push_back({entry.section, entry.name, entry.binding.format(), entry.binding.allowed,
                     entry.documentation});
  return all;
}

std::string Parameters::markdown() const
{
  const auto cell = [](const std::string &text) { return replace_all(text, "|", "\\|"); };
  const std::vector<Description> all = descriptions();
  std::string text;
  for (std::size_t i = 0; i < all.size(); ++i)
  {
    const Description &entry = all[i];
    if (i == 0 || entry.section != all[i - 1].section)
      text += "\n## " + (entry.section.empty() ? "Top level" : entry.section) +
              "\n\n| key | default | values | meaning |\n|---|---|---|---|\n";
    text += "| `" + entry.name + "` | " + (entry.value.empty() ? "" : "`" + entry.value + "`") +
            " | " + cell(entry.allowed) + " | " + cell(entry.documentation) + " |\n";
  }
  return text;
}
} // namespace fixfem
