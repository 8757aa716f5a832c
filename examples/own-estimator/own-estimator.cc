// fixfem with one more estimator and one more iteration. It takes the same command line, and writes
// the same tables and report: own-estimator own-estimator.prm

#include <fixfem/estimation/estimator_of.h>
#include <fixfem/fixfem.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/numerics/error_estimator.h>

// The residual estimator of the textbooks, for a = 1 and Dirichlet walls. Its square is
// (h/p)^2 |f + epsilon Laplace u|^2 / epsilon in a cell, plus epsilon times that of Kelly's
// indicator.
template <int dim>
class TextbookEstimator : public fixfem::EstimatorOf<dim>, private dealii::KellyErrorEstimator<dim>
{
public:
  using fixfem::EstimatorOf<dim>::EstimatorOf;

private:
  void estimate_cells(const fixfem::Vector &solution, dealii::Vector<double> &squares) override
  {
    const dealii::DoFHandler<dim> &dof_handler = this->dof_handler();
    const unsigned int degree = dof_handler.get_fe().degree;
    const double epsilon = this->input.problem.epsilon;

    dealii::Vector<float> jumps(squares.size());
    const std::map<dealii::types::boundary_id, const dealii::Function<dim> *> no_fluxes;
    dealii::KellyErrorEstimator<dim>::estimate(this->mapping(), dof_handler,
                                               dealii::QGauss<dim - 1>(degree + 1), no_fluxes,
                                               solution, jumps);

    dealii::FEValues<dim> fe_values(this->mapping(), dof_handler.get_fe(),
                                    dealii::QGauss<dim>(degree + 2),
                                    dealii::update_values | dealii::update_hessians |
                                      dealii::update_quadrature_points | dealii::update_JxW_values);
    std::vector<double> u(fe_values.n_quadrature_points), laplacian = u;
    for (const auto &cell : dof_handler.active_cell_iterators())
      if (cell->is_locally_owned())
      {
        fe_values.reinit(cell);
        fe_values.get_function_values(solution, u);
        fe_values.get_function_laplacians(solution, laplacian);
        double residual = 0;
        for (const unsigned int q : fe_values.quadrature_point_indices())
        {
          const fixfem::Position x = fixfem::to_position(fe_values.quadrature_point(q));
          const double f = this->equation().source(x, u[q]);
          residual += std::pow(f + epsilon * laplacian[q], 2) * fe_values.JxW(q);
        }
        const unsigned int i = cell->active_cell_index();
        squares[i] = std::pow(cell->diameter() / degree, 2) * residual / epsilon +
                     epsilon * jumps[i] * jumps[i];
      }
  }
};

// The paper's step, shortened so that no value of u changes by more than a quarter.
class DampedIteration : public fixfem::IterationMethod
{
public:
  using IterationMethod::IterationMethod;

  fixfem::Step advance(fixfem::Vector &u, const double goal, const double noise) override
  {
    fixfem::Step step;
    step.base = u;
    fixfem::Vector &direction = step.direction.emplace(system.make_vector());
    system.descend(residual_at(u), direction, goal);
    const double length = system.norm(direction);
    watch_growth(step, length, noise);

    step.size = std::min(0.5, 0.25 / direction.linfty_norm());
    move(u, step, false);
    step.eta_fp = step.size * length;
    step.remaining = length;
    return step;
  }
};

int main(int argc, char **argv)
{
  fixfem::register_estimator<TextbookEstimator>("textbook");
  fixfem::register_iteration<DampedIteration>("damped");
  return fixfem::run_command_line(argc, argv);
}
