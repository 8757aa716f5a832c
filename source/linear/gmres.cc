#include <fixfem/linear/gmres.h>

#include <deal.II/lac/solver_gmres.h>
#include <deal.II/lac/vector_memory.h>

namespace fixfem
{
namespace
{
/// A linear map as deal.II's solvers want it.
struct LinearMap
{
  void vmult(Vector &result, const Vector &argument) const { apply(argument, result); }

  ConjugateGradients::Preconditioner apply;
};
} // namespace

SolveReport solve_by_gmres(const CellOperator &cell_operator,
                           const ConjugateGradients::Preconditioner &preconditioner,
                           const Vector &functional, Vector &function, const double reduction,
                           const unsigned int most_iterations)
{
  const DofMap &dofs = cell_operator.dofs;
  function = 0;
  const double first = functional.l2_norm();
  if (first == 0)
    return {true, 0, 0};

  // The solver's own vectors have neither hanging nor ghost entries.
  Vector whole = dofs.make_vector();
  const LinearMap matrix{[&](const Vector &in, Vector &out)
                         {
                           whole.copy_locally_owned_data_from(in);
                           dofs.distribute(whole);
                           cell_operator.apply(whole, out);
                         }};
  const LinearMap inverse{[&](const Vector &in, Vector &out)
                          {
                            preconditioner(in, out);
                            dofs.zero_fixed(out);
                          }};

  // An indefinite operator needs a long basis: a restart forgets its negative directions.
  constexpr unsigned int basis_size = 100;
  dealii::SolverControl control(most_iterations, reduction * first, false, false);
  dealii::PrimitiveVectorMemory<Vector> memory;
  dealii::SolverFGMRES<Vector> gmres(control, memory,
                                     dealii::SolverFGMRES<Vector>::AdditionalData(basis_size));
  try
  {
    gmres.solve(matrix, function, functional, inverse);
  }
  catch (const dealii::SolverControl::NoConvergence &)
  {
    // The control knows how far it got.
  }
  dofs.distribute(function);
  return {control.last_check() == dealii::SolverControl::success, control.last_step(),
          control.last_value() / first};
}
} // namespace fixfem
