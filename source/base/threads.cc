#include <fixfem/base/communicator.h>
#include <fixfem/base/interruption.h>
#include <fixfem/base/profile.h>
#include <fixfem/base/threads.h>

#include <deal.II/base/multithread_info.h>
#include <deal.II/base/parallel.h>

namespace fixfem
{
namespace
{
/// While threads are held back: how many there are to be, and the parallel work so far.
unsigned int withheld_threads = 0;
double seconds_without = 0;
constexpr double seconds_worth_threads = 0.01;

thread_local bool works_alone = false;
} // namespace

OneThread::OneThread() : was_alone(std::exchange(works_alone, true)) {}

OneThread::~OneThread()
{
  works_alone = was_alone;
}

void start_threads_on_demand()
{
  withheld_threads = std::max(withheld_threads, dealii::MultithreadInfo::n_threads());
  dealii::MultithreadInfo::set_thread_limit(1);
}

void require_threads()
{
  if (withheld_threads > 0)
    dealii::MultithreadInfo::set_thread_limit(std::exchange(withheld_threads, 0));
}

void parallel_for(const std::size_t n, const std::function<void(std::size_t)> &work)
{
  const auto range = [&](const std::size_t begin, const std::size_t end)
  {
    for (std::size_t i = begin; i < end; ++i)
    {
      Abandonment::poll();
      work(i);
    }
  };
  std::size_t first = 0;
  for (; withheld_threads > 0 && first + 1 < n; ++first)
  {
    const Stopwatch watch(seconds_without);
    work(first);
    if ((seconds_without = watch.seconds()) > seconds_worth_threads)
      require_threads();
  }
  if (n <= first + 1 || works_alone || dealii::MultithreadInfo::n_threads() == 1)
    range(first, n);
  else
    dealii::parallel::apply_to_subranges(
      first, n,
      [&, ranks = ranks::communicator()](const std::size_t begin, const std::size_t end)
      {
        const ranks::Scope scope(ranks);
        range(begin, end);
      },
      1);
}

void parallel_ranges(const std::size_t n, const std::size_t piece,
                     const std::function<void(std::size_t, std::size_t)> &work)
{
  parallel_for((n + piece - 1) / piece,
               [&](const std::size_t i) { work(i * piece, std::min(n, (i + 1) * piece)); });
}
} // namespace fixfem
