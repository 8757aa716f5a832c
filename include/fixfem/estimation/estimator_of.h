#pragma once

#include <fixfem/discretization/discretization_of.h>
#include <fixfem/estimation/estimator.h>

#include <deal.II/lac/vector.h>

namespace fixfem
{
/// The base of an estimator that is written with deal.II's own classes, such as FEValues and
/// KellyErrorEstimator.
template <int dim>
class EstimatorOf : public Estimator
{
public:
  using Estimator::Estimator;

protected:
  /// Sets `squares[cell->active_cell_index()]` to the squared error in each locally owned cell. The
  /// vector starts as zeros, and the ghost entries of the solution are current.
  virtual void estimate_cells(const Vector &solution, dealii::Vector<double> &squares) = 0;

  const dealii::DoFHandler<dim> &dof_handler() const { return typed().dof_handler(); }
  const dealii::Mapping<dim> &mapping() const { return typed().mapping(); }
  const Equation &equation() const { return input.problem.equation; }

private:
  const DiscretizationOf<dim> &typed() const
  {
    return dynamic_cast<const DiscretizationOf<dim> &>(input.discretization);
  }

  Indicators estimate(const Step & /*step*/, const Vector &solution) final
  {
    dealii::Vector<double> squares(dof_handler().get_triangulation().n_active_cells());
    estimate_cells(solution, squares);
    Indicators result;
    for (std::size_t cell = 0; cell < space.mesh.n_owned; ++cell)
      result.squares.push_back(squares[space.mesh.active_indices[cell]]);
    return result;
  }
};

/// Lets `Estimator = name` select a class template that is derived from EstimatorOf.
template <template <int> class Derived>
void register_estimator(const std::string &name)
{
  register_estimator(name,
                     [](const EstimatorInput &input) -> std::unique_ptr<Estimator>
                     {
                       switch (input.discretization.space().mesh.dim)
                       {
                         case 1: return std::make_unique<Derived<1>>(input);
                         case 2: return std::make_unique<Derived<2>>(input);
                         default: return std::make_unique<Derived<3>>(input);
                       }
                     });
}
} // namespace fixfem
