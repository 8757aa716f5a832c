#include <fixfem/adaptive/reported_sensitivities.h>
#include <fixfem/adaptive/wall_jumps.h>
#include <fixfem/base/errors.h>
#include <fixfem/base/rounding.h>
#include <fixfem/base/text.h>
#include <fixfem/estimation/error_bars/quantity_errors.h>
#include <fixfem/estimation/sensitivities.h>

namespace fixfem
{
namespace
{
const std::string sensitivities_key = "Output/Sensitivities";
/// A derivative gets a warning if its bar is this share of both itself and its expected size.
constexpr double no_whole_digit = 0.1;

/// Why a derivative does not exist, or an empty text. `jumps` are those of the derivative of the
/// Dirichlet values.
std::string obstacle_to(const Problem &problem, const std::size_t quantity,
                        const std::string &constant, const WallJumps &jumps)
{
  for (const Quantity &part : parts_of({problem.quantities[quantity]}))
    if (jumps.make_infinite(part))
      return "the constant makes the Dirichlet data jump at an end of its wall";
  return problem.why_no_derivative(constant, quantity);
}
} // namespace

void report_sensitivities(Candidate &last, RicherSolution *const richer,
                          std::vector<Estimated> &quantities, Notes &notes)
{
  const Problem &problem = last.setup.problem;
  std::vector<Problem> changes;
  for (const std::string &name : problem.sensitivities)
  {
    changes.push_back(problem.derivative_by(name, last.setup.kept));
    for (Estimated &quantity : quantities)
      quantity.sensitivities.push_back({name});
  }

  std::optional<Sensitivities> own, better;
  try
  {
    own.emplace(
      last.stage.system(), last.u, [&]() -> const Balance & { return last.balance(); }, changes);
    if (richer != nullptr)
      better.emplace(
        richer->system, richer->solution, [&]() -> const Balance & { return richer->balance(); },
        changes);
  }
  catch (const Divergence &failure)
  {
    return notes.warn(sensitivities_key, std::string("they cannot be computed: ") + failure.what());
  }

  for (std::size_t k = 0; k < changes.size(); ++k)
  {
    const std::string &name = problem.sensitivities[k];
    Notes unheard;
    const WallJumps jumps = find_wall_jumps(last.setup.mesh, changes[k], unheard);
    for (std::size_t i = 0; i < quantities.size(); ++i)
    {
      const Sensitivities::Derivative &best = (better ? *better : *own).table[i][k];
      const std::string subject = "the derivative of " + quote(quantities[i].name) + " by " + name,
                        cause = obstacle_to(problem, i, name, jumps);
      if (!quantities[i].value)
        continue;
      if (!cause.empty() || !std::isfinite(best.value))
      {
        notes.warn(sensitivities_key,
                   subject + (cause.empty() ? " is not finite" : " is left out, because " + cause));
        continue;
      }
      Estimated &derivative = quantities[i].sensitivities[k];
      derivative.value = best.value;
      if (!better || !quantities[i].error_estimate)
        continue;
      // What the two spaces miss alike, or agree on by chance, is in the bar of the quantity. It is
      // taken to change with the constant as fast as u or the quantity does.
      const Reading &reading = better->readings[i];
      const double rate =
                     std::max(better->rates[k],
                              reading.magnitude > 0 ? std::abs(best.value) / reading.magnitude : 0),
                   bar = richer_margin(problem) * std::abs(best.value - own->table[i][k].value) +
                         rate * quantities[i].error_estimate.value() +
                         rounding::of_sum * best.magnitude;
      derivative.error_estimate = if_finite(bar);
      if (bar >
            no_whole_digit * std::max(std::abs(best.value), better->rates[k] * reading.magnitude) &&
          bar > rounding::of_formula * best.magnitude)
        notes.warn(sensitivities_key,
                   subject + " is " + with_error(best.value, bar) +
                     ", and has no whole digit. The mesh follows u, not its derivatives: lower the "
                     "tolerance, or give the constant a value at which it has an effect");
    }
  }
}
} // namespace fixfem
