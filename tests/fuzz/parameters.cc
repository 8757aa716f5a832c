// Any parameter file is either refused with an InputError, or gives settings that can be printed
// and a problem on the unit cube. The first byte chooses between the text form and JSON.

#include "scratch_file.h"

#include <fixfem/base/errors.h>
#include <fixfem/mesh/generator.h>
#include <fixfem/problem/problem.h>
#include <fixfem/study/sweep.h>

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t *data, const std::size_t size)
{
  using namespace fixfem;
  static const std::array<Domain, 3> domains = {generate_coarse_mesh({}, 1).domain(),
                                                generate_coarse_mesh({}, 2).domain(),
                                                generate_coarse_mesh({}, 3).domain()};
  if (size == 0)
    return 0;
  try
  {
    Notes notes;
    const std::vector<Assignment> assignments = read_assignments(
      scratch_file(data[0] % 2 == 0 ? ".prm" : ".json", data + 1, size - 1), {}, notes);
    if (const auto runs = expand_sweep(assignments, notes); !runs.empty())
      sweep_text(runs);
    const Settings settings = Settings::from(assignments);
    settings.print();
    settings.output.probe_points(settings.dimension);
    const Problem problem(settings.problem, domains.at(settings.dimension - 1));
  }
  catch (const InputError &)
  {
    // Refusing is a right answer.
  }
  return 0;
}
