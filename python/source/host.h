#pragma once

#include <fixfem/base/communicator.h>
#include <fixfem/study/study.h>

#include <pybind11/pybind11.h>

#include <atomic>
#include <sstream>
#include <thread>

namespace fixfem::python
{
namespace py = pybind11;

/// A text for Python. The user's own bytes in it need not be valid UTF-8.
py::str text(const std::string &bytes);

/// Stands between Python and the library for one call of solve(), and for all that is later done
/// with its results. It holds their ranks, and what Python has lent to them.
///
/// No exception of Python passes through the library. The first one is kept, ends the work as an
/// interruption does, and is raised afterwards.
class Host : public std::enable_shared_from_this<Host>
{
public:
  /// `ranks` is copied. `reaction` maps the bytes of x, y, z and u to those of f, and `show` takes
  /// the text of the terminal; either may be None.
  Host(MPI_Comm ranks, py::object reaction, py::object show);
  ~Host();
  Host(const Host &) = delete;
  Host &operator=(const Host &) = delete;

  // All of these are called with the GIL, and release it. The first two must take turns.

  Answers solve(const std::vector<Assignment> &assignments, const std::string &title, bool resume,
                Study::Files files);

  /// Runs a job that may take long, or call Python. Ctrl-C abandons it.
  void run(const std::function<void()> &job);

  /// Runs a job that only reads results. Any number may run at once, also from within `reaction`.
  void read(const std::function<void()> &job) const;

  /// Those since the last call.
  std::vector<Note> take_notes();

  /// Whether any thread is within run().
  static bool is_any_running();

private:
  /// Hands its text to `show` whenever it is flushed.
  class Terminal : public std::stringbuf
  {
  public:
    explicit Terminal(Host &host) : host(host) {}
    int sync() override;

  private:
    Host &host;
  };

  void run_on_all_ranks(const std::function<void()> &job);
  /// Takes the GIL for a job, unless an earlier one has failed. Returns whether it has succeeded.
  bool in_python(const std::function<void()> &job);
  /// Whether Python has raised an exception. Now and then it lets the signal handlers run.
  bool has_failed();
  void react(const std::array<const double *, 4> &arguments, std::size_t n, double *values);

  MPI_Comm ranks = MPI_COMM_SELF;
  py::object reaction, show;
  Terminal terminal{*this};
  std::ostream stream{&terminal};

  std::mutex notes_mutex;
  std::vector<Note> notes;

  // These are about the present run().
  std::thread::id listener;
  Stopwatch clock;
  double last_look = 0;
  std::exception_ptr failure;
  std::atomic<double> failed_at = infinity;
};
} // namespace fixfem::python
