#include <fixfem/base/registry.h>
#include <fixfem/estimation/settings.h>

namespace fixfem
{
namespace
{
using Estimators = Registry<Estimator, EstimatorInput>;

Parameters::Choices<EstimatorChoice> built_in_estimators()
{
  using E = EstimatorChoice;
  return {{"auto", E::automatic},
          {"residual", E::residual},
          {"kelly residual", E::kelly_residual},
          {"kelly", E::kelly},
          {"directional", E::directional}};
}
} // namespace

void register_estimator(const std::string &name, Estimators::Factory factory)
{
  Estimators::add(name, std::move(factory), names_of(built_in_estimators()));
}

void RefinementSettings::add_parameters(Parameters &parameters)
{
  using P = Parameters;

  parameters.section("Refinement");
  parameters.add("Estimator",
                 Estimators::bind(estimator, registered_estimator, built_in_estimators()),
                 "The error estimator. residual is the paper's, and kelly residual computes the "
                 "same with deal.II's KellyErrorEstimator. kelly is the plain indicator of "
                 "deal.II's tutorials. directional is close to the true error, also on stretched"
                 " cells. auto means directional, or residual on triangles and with Project "
                 "reaction.");
  parameters.add("Project reaction", P::bind(project_reaction),
                 "If true, the cell residual uses the projection f_h of f, and the difference of"
                 " the two is added, as in the paper. Only the two residual estimators can do "
                 "this.");
  parameters.add("Marking",
                 P::bind(marking, {{"doerfler", Marking::doerfler},
                                   {"maximum", Marking::maximum},
                                   {"fixed number", Marking::fixed_number},
                                   {"global", Marking::global}}),
                 "The rule that chooses the cells to refine; see Fraction. global refines all "
                 "cells.");
  parameters.add("Fraction", P::bind(fraction, {0, 1, true}),
                 "doerfler refines the fewest cells that hold this share of the squared "
                 "estimate. maximum refines those whose indicator is at least this share of the "
                 "largest. fixed number refines this share of the cells. auto means 0.78, 0.5 "
                 "and 0.3 for the three rules, and 0.95 for doerfler with an adaptive degree.");
  parameters.add("Coarsen fraction", P::bind(coarsen_fraction, {0, 1}),
                 "The share that is coarsened, in the sense of the marking rule and starting "
                 "from the smallest indicators.");
  parameters.add("Balance at vertices", P::bind(balance_at_vertices),
                 "If true, cells that share a vertex differ by at most one level where "
                 "refinement is isotropic. A run on several ranks always does this.");
  parameters.add("Anisotropic", P::bind(anisotropic),
                 "If true, a cell is cut in one direction only where that is enough. This needs "
                 "the directional estimator. In 3D and on several ranks, only whole sheets of a "
                 "fitted mesh can be cut in this way.");
}
} // namespace fixfem
