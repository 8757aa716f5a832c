#include <fixfem/base/errors.h>
#include <fixfem/base/text.h>
#include <fixfem/problem/labelled_list.h>

#include <utility>

namespace fixfem
{
namespace
{
/// The one of `ids` that a label means.
template <typename Id>
Id find_id(const std::string &key, const std::string &kind, const std::string &label,
           const std::set<Id> &ids, const std::map<std::string, Id> &named)
{
  if (named.count(label) > 0)
    return named.at(label);
  std::vector<std::string> known, names;
  for (const Id id : ids)
  {
    if (to_number(label) == static_cast<double>(id))
      return id;
    known.push_back(std::to_string(id));
    for (const auto &[name, its_id] : named)
      if (its_id == id)
      {
        known.back() += " (" + quote(name) + ")";
        names.push_back(name);
      }
  }
  const bool needs_quotes = std::any_of(
    names.begin(), names.end(),
    [](const std::string &name) { return name.find_first_of(":,;?") != std::string::npos; });
  throw InputError(key, "the mesh has no " + kind + " " + quote(label) + ". It has " +
                          join(known, ", ") + "." +
                          (needs_quotes ? " Write a name with a colon or a comma in double quotes."
                                        : suggestion(label, names)));
}

std::string describe_region(const Materials &materials, const std::size_t region)
{
  const std::int64_t id = *materials.groups[region].begin();
  for (const auto &[name, its_id] : materials.names)
    if (its_id == id)
      return std::to_string(id) + " (" + quote(name) + ")";
  return std::to_string(id);
}

Expression join_between(const std::vector<Expression> &parts, const std::size_t begin,
                        const std::size_t end)
{
  if (std::all_of(&parts[begin], &parts[begin] + (end - begin),
                  [&](const Expression &part) { return &part.node() == &parts[begin].node(); }))
    return parts[begin];
  const std::size_t middle = (begin + end) / 2;
  return Expression::apply(
    Operation::select,
    {Expression::apply(Operation::less, {Variable::region, static_cast<double>(middle) - 0.5}),
     join_between(parts, begin, middle), join_between(parts, middle, end)});
}
} // namespace

std::vector<LabelledItem> read_labelled_list(const std::string &text)
{
  std::vector<LabelledItem> items;
  for (const std::string &item : split(text, ';'))
  {
    if (item.empty())
      continue;
    const std::size_t colon = find_unquoted(item, ':');
    const bool has_labels = colon < find_unquoted(item, '?');
    items.push_back({has_labels ? split(item.substr(0, colon), ',') : std::vector<std::string>(),
                     has_labels ? trim(item.substr(colon + 1)) : item});
    for (std::string &label : items.back().labels)
      label = unquoted(label);
  }
  return items;
}

BoundaryId find_wall_group(const std::string &key, const std::string &label, const Domain &domain)
{
  std::set<BoundaryId> ids;
  for (const auto &[wall, shape] : domain.walls)
    for (const BoundaryId id : domain.groups_of(wall))
      ids.insert(id);
  return find_id(key, "boundary part", label, ids, domain.names);
}

std::vector<unsigned int> find_regions(const std::string &key, const std::string &label,
                                       const Materials &materials)
{
  std::set<std::int64_t> ids;
  for (const std::set<std::int64_t> &groups : materials.groups)
    ids.insert(groups.begin(), groups.end());
  const std::int64_t id = find_id(key, "region", label, ids, materials.names);
  std::vector<unsigned int> regions;
  for (unsigned int region = 0; region < materials.groups.size(); ++region)
    if (materials.groups[region].count(id) > 0)
      regions.push_back(region);
  return regions;
}

std::vector<std::string> texts_by_region(const std::string &key, const std::string &text,
                                         const Materials &materials)
{
  const std::vector<LabelledItem> items = read_labelled_list(text);
  if (std::all_of(items.begin(), items.end(),
                  [](const LabelledItem &item) { return item.labels.empty(); }))
    return {text};
  std::vector<std::optional<std::string>> given(materials.groups.size());
  std::optional<std::string> rest;
  for (const auto &[labels, value] : items)
  {
    if (labels.empty() && std::exchange(rest, value))
      throw InputError(key, "two items name no region. Name the regions of one, as in `core: 1`.");
    for (const std::string &label : labels)
      for (const unsigned int region : find_regions(key, label, materials))
        if (const std::optional<std::string> before = std::exchange(given[region], value);
            before && replace_all(*before, " ", "") != replace_all(value, " ", ""))
          throw InputError(key, "cells of the region " + quote(label) + " get both " +
                                  quote(*before) + " and " + quote(value) + ".");
  }
  std::vector<std::string> texts;
  for (std::size_t region = 0; region < given.size(); ++region)
  {
    if (!given[region] && !rest)
      throw InputError(
        key, "the list leaves out the region " + describe_region(materials, region) +
               ". Every region needs a value; an item without a name covers all the others.");
    texts.push_back(given[region].value_or(rest.value_or("")));
  }
  return texts;
}

Expression join_regions(const std::vector<Expression> &parts)
{
  return join_between(parts, 0, parts.size());
}

std::string wall_label(const std::map<std::string, BoundaryId> &names, const BoundaryId id)
{
  for (const auto &[name, its_id] : names)
    if (its_id == id)
      return name.find_first_of(":,;?") == std::string::npos ? name : '"' + name + '"';
  return std::to_string(id);
}
} // namespace fixfem
