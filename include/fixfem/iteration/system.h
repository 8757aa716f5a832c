#pragma once

#include <fixfem/base/profile.h>
#include <fixfem/linear/solver.h>

namespace fixfem
{
/// The discrete equation F(u) = 0 on one mesh, as the iterations see it.
class System
{
public:
  System(const Problem &problem, const Space &space, const double norm_weight,
         const SolverChoice choice, Profile &profile)
    : problem(problem), space(space), norm_weight(norm_weight), choice(choice), profile(profile)
  {
  }

  Vector make_vector() const { return space.dofs.make_vector(); }

  /// F(u), with zeros on the Dirichlet boundary. Returns why it is not finite, or an empty text.
  std::string residual(const Vector &u, Vector &result) const;

  /// direction = -B^-1 residual, where B is the matrix of the inner product. B is set up once.
  /// An iterative solver stops at an error of `goal`.
  void descend(const Vector &residual, Vector &direction, double goal);

  /// The same with the derivative of F at u or, where that is indefinite, with its convex part.
  void newton(const Vector &u, const Vector &residual, Vector &direction, double goal);

  /// (rho |v|^2 + epsilon |grad v|^2)^(1/2)
  double norm(const Vector &function) const;

  /// The most iterations that a linear solve has taken.
  unsigned int linear_iterations = 0;

private:
  void solve(const LinearSolver &solver, const Vector &residual, Vector &direction, double goal);

  const Problem &problem;
  const Space &space;
  double norm_weight;
  SolverChoice choice;
  Profile &profile;
  std::optional<LinearSolver> inner_product;
};
} // namespace fixfem
