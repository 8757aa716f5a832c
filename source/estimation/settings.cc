#include <fixfem/base/parameters.h>
#include <fixfem/estimation/settings.h>

namespace fixfem
{
void RefinementSettings::add_parameters(Parameters &parameters)
{
  using P = Parameters;
  using E = EstimatorChoice;
  parameters.section("Refinement");
  parameters.add("Estimator",
                 P::bind(estimator, {{"auto", E::automatic},
                                     {"residual", E::residual},
                                     {"kelly residual", E::kelly_residual},
                                     {"kelly", E::kelly},
                                     {"directional", E::directional}}),
                 "residual and kelly residual are the paper's eta; kelly is the plain indicator of "
                 "deal.II's tutorials; directional is close to the true error, also on stretched "
                 "cells. auto is directional, or residual on triangles and with Project reaction.");
  parameters.add("Project reaction", P::bind(project_reaction),
                 "Use the paper's projection f_h in the cell residual, and add its oscillation "
                 "term. For the two residual estimators.");
  parameters.add("Marking",
                 P::bind(marking, {{"doerfler", Marking::doerfler},
                                   {"maximum", Marking::maximum},
                                   {"fixed number", Marking::fixed_number},
                                   {"global", Marking::global}}),
                 "Which cells are refined.");
  parameters.add("Fraction", P::bind(fraction, {0, 1, true}),
                 "Of the squared estimate (doerfler), of the largest indicator (maximum), or of "
                 "the cells (fixed number).");
  parameters.add("Coarsen fraction", P::bind(coarsen_fraction, {0, 1}),
                 "The same for coarsening, from the smallest indicators up.");
  parameters.add(
    "Balance at vertices", P::bind(balance_at_vertices),
    "Under isotropic refinement, let cells that share a vertex differ by one level at most. p4est "
    "always does, so the meshes are then the same on any number of ranks.");
  parameters.add("Anisotropic", P::bind(anisotropic),
                 "Cut cells in one direction only where that is enough. It needs 2D "
                 "quadrilaterals, the directional estimator and one rank.");
}
} // namespace fixfem
