#include <fixfem/base/communicator.h>
#include <fixfem/base/errors.h>
#include <fixfem/base/foreign.h>

#include <deal.II/base/multithread_info.h>

#include <p4est_base.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <cstdlib>
#include <cstring>
#include <iostream>
#include <memory>
#include <optional>
#include <set>
#include <thread>
#include <utility>

namespace fixfem::ranks
{
namespace
{
namespace MPI = dealii::Utilities::MPI;

std::unique_ptr<MPI::MPI_InitFinalize> library;

/// Carries nothing but the barrier of report_failure(), which can thus match no other call.
MPI_Comm failures = MPI_COMM_NULL;

thread_local MPI_Comm chosen = MPI_COMM_WORLD;

/// Puts the program's handlers back when it ends: deal.II starts PETSc, which resets them.
class KeptSignals
{
public:
  KeptSignals()
  {
    for (int number = 1; number < NSIG; ++number)
      sigaction(number, nullptr, &actions[number]);
  }

  ~KeptSignals()
  {
    for (int number = 1; number < NSIG; ++number)
      sigaction(number, &actions[number], nullptr);
  }

private:
  std::array<struct sigaction, NSIG> actions{};
};

/// Removes the variables that were added to the environment. A child that inherited those of a lone
/// MPI process could not start MPI itself.
class KeptEnvironment
{
public:
  ~KeptEnvironment()
  {
    for (const std::string &name : names())
      if (before.count(name) == 0)
        unsetenv(name.c_str());
  }

private:
  static std::set<std::string> names()
  {
    std::set<std::string> all;
    for (char **entry = environ; *entry != nullptr; ++entry)
      all.emplace(*entry, std::strcspn(*entry, "="));
    return all;
  }

  std::set<std::string> before = names();
};

bool is_alone()
{
  return chosen == MPI_COMM_SELF || !MPI::job_supports_mpi();
}

/// Another library of the process may have done it.
void end_mpi()
{
  int has_ended = 0;
  MPI_Finalized(&has_ended);
  if (has_ended != 0)
    static_cast<void>(library.release());
  library.reset();
}

template <typename Number>
void reduce(Number *values, const std::size_t n, MPI_Datatype type, MPI_Op operation)
{
  if (count() > 1)
    MPI_Allreduce(MPI_IN_PLACE, values, static_cast<int>(n), type, operation, chosen);
}
} // namespace

Session::Session()
{
  if (!launched_in_parallel())
    return;
  require_mpi();
  MPI_Comm_dup(MPI_COMM_WORLD, &failures);
  if (count() > 1 && std::getenv("DEAL_II_NUM_THREADS") == nullptr)
    dealii::MultithreadInfo::set_thread_limit(1);
}

Session::~Session()
{
  end_mpi();
}

MPI_Comm communicator()
{
  return chosen;
}

Scope::Scope(MPI_Comm ranks) : outer(std::exchange(chosen, ranks)) {}

Scope::~Scope()
{
  chosen = outer;
}

bool launched_in_parallel()
{
  for (const char *name : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "PMIX_RANK"})
    if (std::getenv(name) != nullptr)
      return true;
  return false;
}

void require_mpi()
{
  const std::lock_guard lock(foreign_mutex);
  int has_ended = 0;
  MPI_Finalized(&has_ended);
  if (has_ended != 0)
    throw std::runtime_error("this problem needs MPI, which the program has already finalized");
  if (MPI::job_supports_mpi())
  {
    // Whoever started it may not know of p4est, which would then log to the terminal.
    if (p4est_package_id < 0)
    {
      sc_set_log_defaults(nullptr, nullptr, SC_LP_SILENT);
      p4est_init(nullptr, SC_LP_SILENT);
    }
    return;
  }
  std::optional<KeptEnvironment> environment;
  if (!launched_in_parallel())
  {
    environment.emplace();
    // A lone process needs neither Open MPI's daemon nor its search for networks (0.4 s).
    setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
    setenv("OMPI_MCA_pml", "ob1", 0);
    setenv("OMPI_MCA_btl", "self", 0);
  }
  static std::array<char, 7> name = {"fixfem"};
  static std::array<char *, 2> arguments = {name.data(), nullptr};
  static int argc = 1;
  static char **argv = arguments.data();
  const KeptSignals kept;
  library =
    std::make_unique<MPI::MPI_InitFinalize>(argc, argv, dealii::MultithreadInfo::n_threads());
  // Registered after the libraries' own handlers, so that it runs before them.
  std::atexit(end_mpi);
}

unsigned int count()
{
  return is_alone() ? 1 : MPI::n_mpi_processes(chosen);
}

unsigned int index()
{
  return is_alone() ? 0 : MPI::this_mpi_process(chosen);
}

double sum(double value)
{
  reduce(&value, 1, MPI_DOUBLE, MPI_SUM);
  return value;
}

double max(double value)
{
  reduce(&value, 1, MPI_DOUBLE, MPI_MAX);
  return value;
}

void sum(std::vector<double> &values)
{
  reduce(values.data(), values.size(), MPI_DOUBLE, MPI_SUM);
}

void sum(std::vector<long double> &values)
{
  reduce(values.data(), values.size(), MPI_LONG_DOUBLE, MPI_SUM);
}

void max(std::vector<double> &values)
{
  reduce(values.data(), values.size(), MPI_DOUBLE, MPI_MAX);
}

std::vector<std::string> gather(const std::string &text)
{
  return count() == 1 ? std::vector{text} : MPI::gather(chosen, text);
}

std::string first_text(const std::string &text)
{
  if (count() == 1)
    return text;
  const auto owner = static_cast<unsigned int>(min(text.empty() ? count() : index()));
  return owner == count() ? std::string() : MPI::broadcast(chosen, text, owner);
}

void write_together(const std::function<void()> &job)
{
  std::string failure;
  try
  {
    job();
  }
  catch (const std::exception &error)
  {
    failure = error.what();
  }
  failure = first_text(failure);
  if (!failure.empty())
    throw OutputError(failure);
}

void write_on_first(const std::function<void()> &job)
{
  write_together(
    [&]
    {
      if (is_first())
        job();
    });
}

void report_failure(const std::string &message, const int status)
{
  int all_failed = 1;
  if (count() > 1 && failures != MPI_COMM_NULL)
  {
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Ibarrier(failures, &request);
    // Higher ranks wait longer, so that one of several failing ranks speaks.
    const auto deadline =
      std::chrono::steady_clock::now() + std::chrono::seconds(5 + 2 * std::min(index(), 10U));
    do
    {
      std::this_thread::sleep_for(std::chrono::milliseconds(5));
      MPI_Test(&request, &all_failed, MPI_STATUS_IGNORE);
    } while (all_failed == 0 && std::chrono::steady_clock::now() < deadline);
  }
  if (all_failed == 0 || is_first())
    std::cerr << message << std::endl;
  if (all_failed == 0)
    MPI_Abort(MPI_COMM_WORLD, status);
}
} // namespace fixfem::ranks
