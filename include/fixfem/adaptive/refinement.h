#pragma once

#include <fixfem/adaptive/setup.h>
#include <fixfem/discretization/interpolation.h>
#include <fixfem/estimation/local_errors.h>

namespace fixfem
{
/// Carries out marks in the way that the setup allows, by sheets or by single cells, and carries
/// some functions over. Their Dirichlet values are not renewed.
void refine_mesh(const Setup &setup, Discretization &discretization, Marks marks,
                 const std::vector<Vector *> &functions);

/// The marks for the largest indicators, with degrees if they are adaptive.
Marks mark_largest(const Setup &setup, const Discretization &discretization,
                   const ErrorField &field);

/// Refines a mesh, without solving anything, until it holds a function to a relative accuracy in
/// the norm, and the waves of discretization/growth.h around it. Returns that function, with the
/// Dirichlet values. If its `formula` is known, features between the nodes are found too.
Vector resolve(const Setup &setup, Discretization &discretization, const Sampler &function,
               double accuracy, const Datum *formula = nullptr);

/// The same for the initial guess.
Vector resolve_guess(const Setup &setup, Discretization &discretization);
} // namespace fixfem
