#include <fixfem/base/climb.h>

#include <algorithm>
#include <limits>

namespace fixfem
{
namespace
{
/// A round hill takes about thirty. The rest are for a narrow ridge that no axis runs along.
constexpr int most_explorations = 400;
} // namespace

Summit climb(const std::function<double(const Position &)> &height, const Position &start,
             const unsigned int dim, double step, const double last_step)
{
  const auto at = [&](Position place)
  {
    for (double &coordinate : place)
      coordinate = std::clamp(coordinate, 0., 1.);
    return Summit{place, std::fmax(height(place), -std::numeric_limits<double>::infinity())};
  };
  const auto explore = [&](Summit best)
  {
    for (unsigned int k = 0; k < dim; ++k)
      for (const double sign : {1., -1.})
        if (const Summit next = at(best.place + sign * step * identity_frame[k]);
            next.height > best.height)
        {
          best = next;
          break;
        }
    return best;
  };
  Summit best = at(start);
  Position stride{};
  for (int n = 0; n < most_explorations && step > last_step; ++n)
  {
    // A move that has gained is tried again before the exploration.
    const bool strides = length(stride) > step / 2;
    const Summit next = explore(strides ? at(best.place + stride) : best);
    const bool gains = next.height > best.height;
    stride = gains ? next.place - best.place : Position();
    best = gains ? next : best;
    step /= gains || strides ? 1 : 4;
  }
  return best;
}
} // namespace fixfem
