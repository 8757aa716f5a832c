#pragma once

#include <functional>
#include <string>
#include <vector>

/// The MPI ranks of the run. All of it also works, for one rank, before MPI is started.
namespace fixfem::ranks
{
/// Starts MPI if the process was launched by mpirun or srun, and ends it. A plain process starts
/// MPI only when Trilinos or p4est first needs it, which small runs never do. A program that
/// initialises MPI itself needs no Session.
class Session
{
public:
  Session();
  ~Session();
  Session(const Session &) = delete;
  Session &operator=(const Session &) = delete;
};

/// Whether mpirun or srun has started the process.
bool launched_in_parallel();

/// Starts MPI unless it is running. The signal handlers and the environment stay as they are.
void require_mpi();

unsigned int count();

unsigned int index();

inline bool is_first()
{
  return index() == 0;
}

double sum(double value);

double max(double value);

inline double min(const double value)
{
  return -max(-value);
}

inline bool any(const bool value)
{
  return max(value ? 1 : 0) > 0;
}

void sum(std::vector<double> &values);

void sum(std::vector<long double> &values);

void max(std::vector<double> &values);

/// The text of the lowest rank that has one.
std::string first_text(const std::string &text);

/// The texts of all ranks on the first one, and none on the others.
std::vector<std::string> gather(const std::string &text);

/// Runs a job that writes files. If it fails on any rank, all throw the same OutputError.
void write_together(const std::function<void()> &job);

/// The same, for a job that only the first rank runs.
void write_on_first(const std::function<void()> &job);

/// Reports a fatal error once. If all ranks fail within seconds the first one prints and all
/// return; otherwise the others may be waiting for this one, so it prints and aborts the job.
void report_failure(const std::string &message, int status);
} // namespace fixfem::ranks
