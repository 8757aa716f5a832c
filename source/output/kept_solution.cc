#include <fixfem/base/ranks.h>
#include <fixfem/base/threads.h>
#include <fixfem/discretization/measures/point_finder.h>
#include <fixfem/output/kept_solution.h>
#include <fixfem/output/solution_files.h>

namespace fixfem
{
namespace
{
/// So many points take much longer than handing them to a thread.
constexpr std::size_t readings_of_a_task = 1024;
} // namespace

KeptSolution::KeptSolution(const Solver &solver)
  : KeptSolution(std::make_shared<Problem>(solver.setup().problem),
                 solver.setup().settings.stopping, solver.working_discretization().space(),
                 solver.working_solution())
{
  indicators = solver.indicators();
}

KeptSolution::KeptSolution(std::shared_ptr<Problem> problem, const StoppingSettings &stopping,
                           const Space &space, const Vector &solution,
                           const std::optional<double> time)
  : shared_problem(std::move(problem)), stopping(stopping), mesh(space.mesh),
    own_space(space.on(mesh)), u(solution), own_time(time)
{
  u.update_ghost_values();
}

KeptSolution::~KeptSolution() = default;

template <typename Read>
std::vector<double> KeptSolution::read_at(const std::vector<Position> &points,
                                          const unsigned int species, const std::size_t width,
                                          const Read &read) const
{
  if (species >= own_space.n_species())
    throw std::invalid_argument("there is no species with the number " + std::to_string(species));
  std::call_once(has_finder,
                 [&] { finder = std::make_unique<PointFinder>(problem().domain, own_space); });
  const std::vector<std::optional<CellPoint>> places = finder->locate(points);
  const CellProbe probe = finder->probe.of_species(species);
  std::vector<double> numbers(width * points.size(), -infinity);
  parallel_ranges(points.size(), readings_of_a_task,
                  [&](const std::size_t begin, const std::size_t end)
                  {
                    for (std::size_t i = begin; i < end; ++i)
                      if (const std::optional<CellPoint> &place = places[i])
                        read(probe, *place, &numbers[width * i]);
                  });
  ranks::max(numbers);
  std::replace(numbers.begin(), numbers.end(), -infinity, std::nan(""));
  return numbers;
}

std::vector<double> KeptSolution::values(const std::vector<Position> &points,
                                         const unsigned int species) const
{
  return read_at(points, species, 1,
                 [&](const CellProbe &probe, const CellPoint &place, double *const value)
                 { *value = probe.value(u, place.cell, place.reference); });
}

std::vector<Position> KeptSolution::gradients(const std::vector<Position> &points,
                                              const unsigned int species) const
{
  const std::vector<double> numbers =
    read_at(points, species, 3,
            [&](const CellProbe &probe, const CellPoint &place, double *const components)
            { std::copy_n(probe.gradient(u, place).begin(), 3, components); });
  std::vector<Position> result(points.size());
  for (std::size_t i = 0; i < result.size(); ++i)
    std::copy_n(&numbers[3 * i], 3, result[i].begin());
  return result;
}

VtuGrid KeptSolution::grid(const VtuGrid::Form form) const
{
  if (own_time)
    shared_problem->set_time(*own_time);
  return solution_grid(problem(), own_space, u, indicators, form);
}

VtuGrid KeptSolution::straight_grid() const
{
  return grid(VtuGrid::Form::straight);
}

void KeptSolution::write(const OutputDirectory &directory, const std::string &stem) const
{
  write_grid(directory, stem, grid(form_of_file(own_space, stopping)));
}
} // namespace fixfem
