#include <fixfem/adaptive/bound_check.h>
#include <fixfem/base/text.h>

namespace fixfem
{
namespace
{
/// The unknowns that a bound needs, at the best rate or at the one that it showed last.
double unknowns_needed(const Candidate &candidate, const double bound,
                       const std::optional<EarlierBound> &earlier)
{
  const auto unknowns = static_cast<double>(candidate.space.dofs.n_global());
  double rate = static_cast<double>(candidate.space.degree) / candidate.space.mesh.dim;
  if (earlier)
    rate = std::clamp(
      convergence_rate(earlier->bound, bound, static_cast<double>(earlier->unknowns), unknowns)
        .value_or(rate),
      0.1 * rate, rate);
  return unknowns * std::pow(bound / candidate.target, 1 / rate);
}
} // namespace

std::optional<Objection> object_to_bound(const Candidate &candidate, const Certificate &certificate,
                                         const std::optional<EarlierBound> &earlier)
{
  using Remedy = Objection::Remedy;
  const SolverSettings &settings = candidate.setup.settings;
  const std::optional<double> bound = certificate.bound;
  const Step &step = candidate.step;
  const double target = candidate.target;
  if (bound
        ? *bound <= target
        : !certificate.was_interrupted && candidate.estimate <= target && step.remaining <= target)
    return std::nullopt;
  if (step.eta_fp > settings.iteration.theta * candidate.indicators.eta &&
      step.eta_fp / step.size > candidate.noise)
    return Objection{Remedy::iterate, ""};
  if (!bound)
    return Objection{Remedy::refine, ""};

  const std::string reason = "the certified bound is " + to_text(*bound, 2) +
                             " where the tolerance asks for " + to_text(target, 2);
  // The refinement follows the estimate, so a bound that has stayed behind it will not catch up.
  const bool lags = candidate.estimate<0.01 * target && * bound> 2 * target;
  if (candidate.estimate > target ||
      (!lags && unknowns_needed(candidate, *bound, earlier) <= settings.stopping.maximum_unknowns))
    return Objection{Remedy::refine, reason};
  return Objection{
    Remedy::none,
    reason +
      ", and cannot come down to that within Maximum unknowns. The estimate meets "
      "the tolerance; the bound is loose where f hardly decays, or where a jumps or varies much"};
}
} // namespace fixfem
