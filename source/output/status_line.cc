#include <fixfem/output/status_line.h>

#include <sys/ioctl.h>
#include <unistd.h>

#include <cstdio>
#include <utility>

namespace fixfem
{
namespace
{
/// Output that comes more often than this is progress enough.
constexpr double seconds_of_silence = 1;
constexpr std::chrono::milliseconds between_ticks(250);

/// A line that wraps could not be erased.
std::size_t usable_columns()
{
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 1 ? size.ws_col - 1U : 79;
}
} // namespace

class StatusLine::Filter final : public std::streambuf
{
public:
  Filter(StatusLine &line, std::ostream &stream)
    : line(line), stream(stream), original(stream.rdbuf(this))
  {
  }
  ~Filter() override { stream.rdbuf(original); }
  Filter(const Filter &) = delete;
  Filter &operator=(const Filter &) = delete;

private:
  std::streamsize xsputn(const char *const text, const std::streamsize size) override
  {
    const std::lock_guard lock(line.mutex);
    line.erase();
    line.since_output = Stopwatch();
    line.is_within_a_line = size > 0 ? text[size - 1] != '\n' : line.is_within_a_line;
    return original->sputn(text, size);
  }

  int_type overflow(const int_type character) override
  {
    const char one = traits_type::to_char_type(character);
    return character == traits_type::eof() || xsputn(&one, 1) == 1 ? traits_type::not_eof(character)
                                                                   : traits_type::eof();
  }

  int sync() override { return original->pubsync(); }

  StatusLine &line;
  std::ostream &stream;
  std::streambuf *original;
};

bool StatusLine::is_possible()
{
  const char *const kind = std::getenv("TERM");
  return isatty(STDERR_FILENO) != 0 && (kind == nullptr || std::string(kind) != "dumb");
}

StatusLine::StatusLine(const std::vector<std::ostream *> &streams)
{
  for (std::ostream *stream : streams)
    filters.push_back(std::make_unique<Filter>(*this, *stream));
  ticker = std::thread([this] { tick(); });
}

StatusLine::~StatusLine()
{
  {
    const std::lock_guard lock(mutex);
    has_ended = true;
    erase();
  }
  wakes.notify_one();
  ticker.join();
}

void StatusLine::set(const std::string &activity)
{
  const std::lock_guard lock(mutex);
  text = activity;
}

void StatusLine::erase()
{
  if (std::exchange(is_shown, false))
    std::fputs("\r\033[K", stderr);
}

void StatusLine::tick()
{
  for (std::unique_lock lock(mutex);
       !wakes.wait_for(lock, between_ticks, [&] { return has_ended; });)
    if (since_output.seconds() > seconds_of_silence && !is_within_a_line)
    {
      const std::string line = std::to_string(static_cast<long>(clock.seconds())) + " s: " + text;
      std::fputs(("\r" + line.substr(0, usable_columns()) + "\033[K").c_str(), stderr);
      is_shown = true;
    }
}
} // namespace fixfem
