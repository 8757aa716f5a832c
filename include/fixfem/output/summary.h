#pragma once

#include <fixfem/adaptive/history.h>
#include <fixfem/adaptive/setup.h>
#include <fixfem/branches/records.h>
#include <fixfem/output/tables.h>

#include <filesystem>

namespace fixfem
{
/// What the report and a sweep need to know of a finished run.
struct Outcome
{
  Status status = Status::diverged;
  std::string reason;
  bool is_success = false;
  /// See ConvergenceTable::results.
  std::vector<Estimated> numbers = {};
};

Outcome outcome_of(const Result &result);

/// Where a special point is, for people.
std::string describe(const Branches &branches, const SpecialPoint &special);

/// What tells one solution from another.
std::string describe(const Result &result);

/// The text of summary.json. `identity` stands for all the input of the run.
std::string summary_json(const Setup &setup, const Result &result, const ConvergenceTable &table,
                         const StudyResults &study, const std::string &identity);

/// The outcome in a summary.json, if it is that of a run with this identity that came to its end.
std::optional<Outcome> read_finished_outcome(const std::filesystem::path &path,
                                             const std::string &identity);

/// Pairs of a name and a value, for people.
using Statements = std::vector<std::pair<std::string, std::string>>;

/// The probes, the quantities and their sensitivities.
Statements requested_results(const Result &result);

/// The other main results.
Statements main_results(const Setup &setup, const Result &result, const StudyResults &study);

/// The walls and the regions that have names.
Statements named_parts(const Domain &domain);
} // namespace fixfem
