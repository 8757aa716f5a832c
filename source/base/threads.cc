#include <fixfem/base/threads.h>

#include <deal.II/base/multithread_info.h>
#include <deal.II/base/parallel.h>

namespace fixfem
{
void parallel_for(const std::size_t n, const std::function<void(std::size_t)> &work)
{
  const auto range = [&](const std::size_t begin, const std::size_t end)
  {
    for (std::size_t i = begin; i < end; ++i)
      work(i);
  };
  if (n <= 1 || dealii::MultithreadInfo::n_threads() == 1)
    range(0, n);
  else
    dealii::parallel::apply_to_subranges(std::size_t(0), n, range, 1);
}

void parallel_ranges(const std::size_t n, const std::size_t piece,
                     const std::function<void(std::size_t, std::size_t)> &work)
{
  parallel_for((n + piece - 1) / piece,
               [&](const std::size_t i) { work(i * piece, std::min(n, (i + 1) * piece)); });
}

} // namespace fixfem
