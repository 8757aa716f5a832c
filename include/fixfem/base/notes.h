#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <set>
#include <string>
#include <utility>

namespace fixfem
{
/// A remark for the user that does not stop the run.
struct Note
{
  enum class Level
  {
    note,
    warning
  };

  Level level;
  /// The parameter that it concerns, or empty.
  std::string key;
  std::string text;
};

/// Hands remarks to a listener, each distinct one once. The library itself prints nothing.
class Notes
{
public:
  using Listener = std::function<void(const Note &)>;

  explicit Notes(Listener listener = {}) : listener(std::move(listener)) {}

  void note(const std::string &key, const std::string &text)
  {
    add({Note::Level::note, key, text});
  }
  void warn(const std::string &key, const std::string &text)
  {
    add({Note::Level::warning, key, text});
  }

private:
  void add(const Note &note)
  {
    static std::recursive_mutex mutex;
    const std::lock_guard lock(mutex);
    if (seen->emplace(note.key, note.text).second && listener)
      listener(note);
  }

  Listener listener;
  using Seen = std::set<std::pair<std::string, std::string>>;
  /// Copies share it.
  std::shared_ptr<Seen> seen = std::make_shared<Seen>();
};
} // namespace fixfem
