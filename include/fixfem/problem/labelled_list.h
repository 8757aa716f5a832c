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
} // namespace fixfem
