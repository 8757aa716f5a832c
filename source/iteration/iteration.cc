#include <fixfem/base/registry.h>
#include <fixfem/iteration/iteration.h>
#include <fixfem/iteration/kacanov.h>

namespace fixfem
{
namespace
{
std::unique_ptr<IterationMethod> create(const Method method, const std::string &name,
                                        const IterationInput &input)
{
  switch (method)
  {
    case Method::automatic: return std::make_unique<AutomaticIteration>(input);
    case Method::zarantonello: return std::make_unique<ZarantonelloIteration>(input);
    case Method::anderson: return std::make_unique<AndersonIteration>(input);
    case Method::newton: return std::make_unique<NewtonIteration>(input);
    case Method::kacanov: return std::make_unique<KacanovIteration>(input);
    case Method::registered: break;
  }
  return Registry<IterationMethod, IterationInput>::create(name, input);
}
} // namespace

Step AutomaticIteration::advance(Vector &u, const double goal, const double noise)
{
  if (memory.uses_newton)
  {
    anderson.reset();
    return newton.advance(u, goal, noise);
  }
  Step step = anderson->advance(u, goal, noise);
  memory.uses_newton = anderson->is_slow();
  return step;
}

Iteration::Iteration(System &system, const Method method, const bool searches, Memory &memory,
                     const std::string &name)
  : selected(create(method, name, {system, searches, memory}))
{
}
} // namespace fixfem
