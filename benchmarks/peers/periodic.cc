// prm/step-45.prm with the two calls that deal.II's step-45 teaches for periodic walls.
// Prints the cells, the free unknowns, and the errors in L2 and in the H1 seminorm.
#include <deal.II/base/function_parser.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparse_direct.h>
#include <deal.II/numerics/matrix_tools.h>
#include <deal.II/numerics/vector_tools.h>

#include <iostream>

using namespace dealii;

static void solve_on(const Triangulation<2> &mesh)
{
  const FunctionParser<2> exact("sin(pi*x) * sin(2*pi*y + 1)", "pi=3.141592653589793"),
    source("5*pi^2 * sin(pi*x) * sin(2*pi*y + 1)", "pi=3.141592653589793");
  DoFHandler<2> dofs(mesh);
  dofs.distribute_dofs(FE_Q<2>(2));

  AffineConstraints<double> constraints;
  std::vector<GridTools::PeriodicFacePair<DoFHandler<2>::cell_iterator>> pairs;
  GridTools::collect_periodic_faces(dofs, 2, 3, 1, pairs);
  DoFTools::make_periodicity_constraints<2, 2>(pairs, constraints);
  for (const types::boundary_id wall : {0, 1})
    DoFTools::make_zero_boundary_constraints(dofs, wall, constraints);
  constraints.close();

  DynamicSparsityPattern couplings(dofs.n_dofs());
  DoFTools::make_sparsity_pattern(dofs, couplings, constraints);
  SparsityPattern pattern;
  pattern.copy_from(couplings);
  SparseMatrix<double> matrix(pattern);
  Vector<double> u(dofs.n_dofs());
  MatrixCreator::create_laplace_matrix<2, 2>(dofs, QGauss<2>(4), matrix, source, u, nullptr,
                                             constraints);
  SparseDirectUMFPACK().solve(matrix, u);
  constraints.distribute(u);

  std::cout << mesh.n_active_cells() << ' ' << dofs.n_dofs() - constraints.n_constraints();
  for (const auto norm : {VectorTools::L2_norm, VectorTools::H1_seminorm})
  {
    Vector<double> by_cell;
    VectorTools::integrate_difference(dofs, u, exact, by_cell, QGauss<2>(6), norm);
    std::cout << ' ' << by_cell.l2_norm();
  }
  std::cout << '\n';
}

int main()
{
  Triangulation<2> mesh;
  GridGenerator::hyper_cube(mesh, 0, 1, true);
  for (unsigned int cycle = 0; cycle < 6; ++cycle)
  {
    mesh.refine_global();
    solve_on(mesh);
  }
}
