#pragma once

#include <fixfem/mesh/coarse_mesh.h>

namespace dealii
{
template <int, int>
class Triangulation;
}

namespace fixfem
{
/// Runs the generator of the settings on an empty triangulation. Throws InputError.
template <int dim>
void generate(const MeshSettings &settings, dealii::Triangulation<dim, dim> &triangulation);

/// The generator's mesh, unrefined, with a chart if it is curved.
CoarseMesh generate_coarse_mesh(const MeshSettings &settings, unsigned int dim);
} // namespace fixfem
