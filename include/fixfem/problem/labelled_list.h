#pragma once

#include <fixfem/problem/domain.h>

namespace fixfem
{
/// An item of a list such as `0, 2: 1; outlet: 0`. One without labels stands for all the rest.
struct LabelledItem
{
  std::vector<std::string> labels;
  std::string value;
};

std::vector<LabelledItem> read_labelled_list(const std::string &text);

/// The id of the group of walls with this id or name. Throws InputError for the key.
BoundaryId find_wall_group(const std::string &key, const std::string &label, const Domain &domain);

/// The region with this id or name may be several, if it overlaps others. Throws InputError.
std::vector<unsigned int> find_regions(const std::string &key, const std::string &label,
                                       const Materials &materials);

/// The text that a list gives to each region, or a single one for all. Throws InputError.
std::vector<std::string> texts_by_region(const std::string &key, const std::string &text,
                                         const Materials &materials);

/// The expression that is `parts[r]` in region r. A single part holds everywhere.
Expression join_regions(const std::vector<Expression> &parts);

/// How a group of walls is written in a list: by its name if it has one, and else by its id.
std::string wall_label(const std::map<std::string, BoundaryId> &names, BoundaryId id);

/// "hot (1), cold (2)": the groups of walls, or the regions, that have names.
template <typename Id>
std::string list_names(const std::map<std::string, Id> &names)
{
  std::multimap<Id, std::string> by_id;
  for (const auto &[name, id] : names)
    by_id.emplace(id, name);
  std::string text;
  for (const auto &[id, name] : by_id)
    text.append(text.empty() ? "" : ", ")
      .append(name)
      .append(" (")
      .append(std::to_string(id))
      .append(")");
  return text;
}
} // namespace fixfem
