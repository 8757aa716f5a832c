#include <fixfem/problem/table_noise.h>

namespace fixfem
{
namespace
{
/// Neither f nor a depends on a normal, so these are free to stand for the noise of one use of a
/// table, and for that of all.
constexpr Variable own_noise = Variable::nx, all_noise = Variable::ny;

bool is_noisy(const Expression &e)
{
  return e.node().operation == Operation::table && e.node().number == 0 && e.node().table->trend();
}

Expression trend_of(const Expression &use)
{
  return Expression::from_table(use.node().table->trend(), use.node().operands[0]);
}

Expression size_of(const Expression &e)
{
  return Expression::apply(Operation::abs, {e});
}

/// The width of a layer, or that of the domain where it is narrowest.
Expression diffusion_length(const Problem &problem)
{
  double narrowest = infinity;
  for (unsigned int k = 0; k < problem.domain.dim; ++k)
    narrowest = std::min(narrowest, problem.domain.box[k].width());
  const Expression spread = problem.epsilon * without_noise(problem.diffusion.expression()),
                   decay = without_noise(problem.reaction.expression()).derivative(Variable::u);
  return pow(size_of(decay) / spread + 1 / (narrowest * narrowest), -0.5);
}

Expression slope_in_space(const Expression &e, const unsigned int dim)
{
  Expression square;
  for (unsigned int k = 0; k < dim; ++k)
    square =
      square +
      pow(e.derivative(coordinate(k)) + e.derivative(Variable::u) * gradient_component(k), 2.);
  return Expression::apply(Operation::sqrt, {square});
}

bool asks_for_gradients(const Problem &problem)
{
  const std::vector<Quantity> parts = parts_of(problem.quantities);
  return !problem.sensitivities.empty() || problem.reaction.expression().depends_on_gradient() ||
         problem.diffusion.expression().depends_on(Variable::s) ||
         std::any_of(parts.begin(), parts.end(),
                     [](const Quantity &quantity)
                     { return quantity.integrand && quantity.integrand->uses_gradient; });
}

std::optional<NoisyTerm> analyse_use(const Problem &problem, const Expression &formula,
                                     const Expression &use, const bool is_in_diffusion)
{
  const Expression &argument = use.node().operands[0];
  const Expression shifted = formula.transformed(
    [&](const Expression &e)
    {
      return !is_noisy(e)
               ? e
               : trend_of(e) + all_noise + (&e.node() == &use.node() ? Expression(own_noise) : 0.);
    });
  if (&without_noise(argument).node() != &argument.node() || argument.depends_on_gradient() ||
      argument.depends_on(Variable::s) || shifted.may_kink_in(own_noise))
    return std::nullopt;
  const auto at_trend = [&](const Expression &e)
  {
    return size_of(
      (is_in_diffusion ? e / shifted : e).substitute(own_noise, 0.).substitute(all_noise, 0.));
  };
  const Expression slope = shifted.derivative(own_noise), by_mean = at_trend(slope);
  Expression by_square = at_trend(slope.derivative(all_noise)) / 2.;
  // Layers of a in series act by their harmonic mean. Those of an a(u) change the gradient alone.
  if (is_in_diffusion && (argument.depends_on_position() || asks_for_gradients(problem)))
    by_square = by_square + by_mean * by_mean;
  return NoisyTerm{
    use.node().table, is_in_diffusion,
    argument,         slope_in_space(argument, problem.domain.dim) * diffusion_length(problem),
    by_mean,          by_square};
}
} // namespace

Expression without_noise(const Expression &formula)
{
  return formula.transformed([](const Expression &e) { return is_noisy(e) ? trend_of(e) : e; });
}

std::vector<NoisyTerm> find_noisy_terms(const Problem &problem)
{
  std::vector<NoisyTerm> terms;
  for (const Function *law : {&problem.reaction, &problem.diffusion})
    for (const Expression &e : law->expression().postorder())
      if (is_noisy(e))
      {
        std::optional<NoisyTerm> term =
          analyse_use(problem, law->expression(), e, law == &problem.diffusion);
        if (!term || problem.diffusion_matrix)
          return {};
        terms.push_back(std::move(*term));
      }
  return terms;
}
} // namespace fixfem
