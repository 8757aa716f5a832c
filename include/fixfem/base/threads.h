#pragma once

#include <cstddef>
#include <functional>

namespace fixfem
{
/// Calls `work(i)` for i in [0, n), on as many threads as deal.II allows (DEAL_II_NUM_THREADS).
/// The first exception is rethrown.
void parallel_for(std::size_t n, const std::function<void(std::size_t)> &work);

/// Makes the process use one thread until it has met enough parallel work to pay for starting more,
/// which takes as long as a small run. This sets deal.II's thread limit, so it is for a main
/// program.
void start_threads_on_demand();

/// Starts them now.
void require_threads();

/// While one exists, the parallel loops that this thread calls run on it alone.
class OneThread
{
public:
  OneThread();
  ~OneThread();
  OneThread(const OneThread &) = delete;
  OneThread &operator=(const OneThread &) = delete;

private:
  bool was_alone;
};

/// Calls `work(begin, end)` for consecutive pieces of [0, n). The pieces do not depend on the
/// number of threads, so neither do results.
void parallel_ranges(std::size_t n, std::size_t piece,
                     const std::function<void(std::size_t, std::size_t)> &work);

} // namespace fixfem
