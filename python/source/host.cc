#include "host.h"

#include <fixfem/base/errors.h>
#include <fixfem/base/interruption.h>
#include <fixfem/base/threads.h>

#include <clocale>
#include <cstring>

namespace fixfem::python
{
namespace
{
/// Each look for a signal needs the GIL, which a busy thread yields only after 5 ms.
constexpr double seconds_between_looks = 0.05;

/// Whether this thread is inside Host::run(). The library has work arrays for each thread, so a
/// function that it calls cannot start it again.
thread_local bool is_running = false;
std::atomic<unsigned int> n_running = 0;

/// While one exists, this thread writes numbers with a decimal point, whatever Python has set.
class PlainLocale
{
public:
  PlainLocale() = default;
  ~PlainLocale() { uselocale(outer); }
  PlainLocale(const PlainLocale &) = delete;
  PlainLocale &operator=(const PlainLocale &) = delete;

private:
  static locale_t plain()
  {
    static const locale_t locale = newlocale(LC_ALL_MASK, "C", nullptr);
    return locale;
  }

  locale_t outer = uselocale(plain());
};
} // namespace

py::str text(const std::string &bytes)
{
  return py::reinterpret_steal<py::str>(
    PyUnicode_DecodeUTF8(bytes.data(), static_cast<Py_ssize_t>(bytes.size()), "replace"));
}

Host::Host(MPI_Comm given, py::object reaction, py::object show)
  : reaction(std::move(reaction)), show(std::move(show))
{
  if (given == MPI_COMM_SELF)
    return;
  const py::gil_scoped_release released;
  ranks::require_mpi();
  if (given == MPI_COMM_NULL)
    throw InputError("comm: this process is not in the communicator.");
  if (dealii::Utilities::MPI::n_mpi_processes(given) > 1)
    MPI_Comm_dup(given, &ranks);
}

Host::~Host()
{
  // The last owner may be a run of the library.
  const py::gil_scoped_acquire held;
  reaction = py::object();
  show = py::object();
  int has_ended = 0;
  MPI_Finalized(&has_ended);
  if (ranks != MPI_COMM_SELF && has_ended == 0)
    MPI_Comm_free(&ranks);
}

int Host::Terminal::sync()
{
  if (const std::string pending = str(); !pending.empty())
    host.in_python([&] { host.show(text(pending)); });
  str("");
  return 0;
}

bool Host::in_python(const std::function<void()> &job)
{
  if (failed_at < infinity)
    return false;
  const py::gil_scoped_acquire held;
  try
  {
    job();
    return true;
  }
  catch (const std::exception &)
  {
    failure = std::current_exception();
    failed_at = clock.seconds();
    return false;
  }
}

bool Host::has_failed()
{
  if (std::this_thread::get_id() == listener && clock.seconds() > last_look + seconds_between_looks)
  {
    in_python(
      []
      {
        if (PyErr_CheckSignals() != 0)
          throw py::error_already_set();
      });
    last_look = clock.seconds();
  }
  return failed_at < infinity;
}

void Host::react(const std::array<const double *, 4> &arguments, const std::size_t n,
                 double *const values)
{
  const std::size_t size = n * sizeof(double);
  const auto call = [&]
  {
    // Python gets copies, which it may keep.
    std::string given;
    for (const double *const array : arguments)
      given.append(reinterpret_cast<const char *>(array), size);
    const py::bytes found = reaction(py::bytes(given));
    if (py::len(found) != size)
      throw std::logic_error("the reaction has given too few or too many values");
    std::memcpy(values, PyBytes_AsString(found.ptr()), size);
  };
  if (n == 0 || in_python(call))
    return;
  // Several ranks must give up together, which they do on values that are not finite.
  if (ranks::count() == 1)
    throw Abandoned();
  std::fill_n(values, n, std::nan(""));
}

void Host::read(const std::function<void()> &job) const
{
  int has_ended = 0;
  MPI_Finalized(&has_ended);
  if (ranks != MPI_COMM_SELF && has_ended != 0)
    throw std::runtime_error("this result lies on several ranks, and MPI has been finalized");
  const py::gil_scoped_release released;
  const ranks::Scope scope(ranks);
  const PlainLocale locale;
  const Abandonment never;
  job();
}

void Host::run(const std::function<void()> &job)
{
  if (is_running)
    throw std::runtime_error("fixfem has called this function, so it can evaluate earlier results, "
                             "but neither solve, nor save, nor make a mesh");
  // Python runs its signal handlers on the main thread alone.
  const py::module_ threading = py::module_::import("threading");
  const bool is_main =
    threading.attr("get_ident")().equal(threading.attr("main_thread")().attr("ident"));
  listener = is_main ? std::this_thread::get_id() : std::thread::id();
  clock = Stopwatch();
  last_look = 0;
  failed_at = infinity;

  std::exception_ptr thrown;
  is_running = true;
  ++n_running;
  try
  {
    read([&] { run_on_all_ranks(job); });
  }
  catch (const std::exception &)
  {
    thrown = std::current_exception();
  }
  --n_running;
  is_running = false;
  if (failure || thrown)
    std::rethrow_exception(failure ? std::exchange(failure, nullptr) : thrown);
}

void Host::run_on_all_ranks(const std::function<void()> &job)
{
  const auto share_failure = [&]
  {
    if (ranks::any(failed_at < infinity))
      throw std::runtime_error("Python has raised an exception on another rank");
  };
  // Threads would only queue for the GIL.
  std::optional<OneThread> alone;
  if (!reaction.is_none())
    alone.emplace();
  const Abandonment abandonment([this] { return has_failed(); });
  // All ranks throw these two together. They may be mere consequences of such an exception.
  try
  {
    job();
  }
  catch (const Abandoned &)
  {
    share_failure();
    throw;
  }
  catch (const InputError &)
  {
    share_failure();
    throw;
  }
  share_failure();
}

bool Host::is_any_running()
{
  return n_running > 0;
}

Answers Host::solve(const std::vector<Assignment> &assignments, const std::string &title,
                    const bool resume, const Study::Files files)
{
  // The runs keep their context, and with it this host.
  const std::shared_ptr<Host> self = shared_from_this();
  RunContext context;
  context.title = title;
  context.resume = resume;
  context.notes = Notes(
    [self](const Note &note)
    {
      const std::lock_guard lock(self->notes_mutex);
      self->notes.push_back(note);
    });
  context.is_interrupted = [self] { return self->has_failed(); };
  context.is_overdue = [self, grace = files == Study::Files::none ? 0 : seconds_of_grace]
  { return self->has_failed() && self->clock.seconds() >= self->failed_at + grace; };
  ArrayCallable callable;
  if (!reaction.is_none())
    callable = [self](const auto &arguments, const std::size_t n, double *const values)
    { self->react(arguments, n, values); };
  const bool is_shown = !show.is_none();

  Answers answers;
  run(
    [&]
    {
      std::ostream silent(nullptr);
      if (is_shown)
        context.terminal = ranks::is_first() ? &stream : &silent;
      Study study(assignments, context, callable);
      // With files, an interrupted run must get to write its checkpoint.
      std::optional<Abandonment> never;
      if (files != Study::Files::none)
        never.emplace();
      answers = study.solve(files);
      stream.flush();
    });
  return answers;
}

std::vector<Note> Host::take_notes()
{
  const std::lock_guard lock(notes_mutex);
  return std::exchange(notes, {});
}
} // namespace fixfem::python
