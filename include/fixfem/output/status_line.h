#pragma once

#include <fixfem/base/profile.h>

#include <condition_variable>
#include <mutex>
#include <ostream>
#include <thread>
#include <vector>

namespace fixfem
{
/// The last line of a terminal, which says what a long run is doing and for how long it has run. It
/// appears once nothing has been printed for a second, and makes way for all other output.
class StatusLine
{
public:
  /// The line goes to standard error. `streams` are those that share the terminal; until the
  /// destructor runs, they erase the line before they write.
  explicit StatusLine(const std::vector<std::ostream *> &streams);
  ~StatusLine();
  StatusLine(const StatusLine &) = delete;
  StatusLine &operator=(const StatusLine &) = delete;

  /// Whether standard error is a terminal that can erase a line.
  static bool is_possible();

  void set(const std::string &activity);

private:
  class Filter;

  void tick();
  /// The mutex must be held.
  void erase();

  std::mutex mutex;
  std::condition_variable wakes;
  std::string text;
  Stopwatch clock, since_output;
  bool is_shown = false, is_within_a_line = false, has_ended = false;
  std::vector<std::unique_ptr<Filter>> filters;
  std::thread ticker;
};
} // namespace fixfem
