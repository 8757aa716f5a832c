#pragma once

#include <filesystem>
#include <optional>
#include <string>

namespace fixfem
{
class Parameters;

enum class Shape
{
  /// Intervals, quadrilaterals or hexahedra.
  hypercube,
  triangle
};

/// The subsection Mesh.
struct MeshSettings
{
  std::string generator = "hyper_cube";
  std::string arguments;
  std::filesystem::path file;
  Shape cells = Shape::hypercube;
  std::optional<unsigned int> initial_refinement;
  bool fit_layers = true;
  bool curved_cells = true;

  unsigned int refinements() const { return initial_refinement.value_or(file.empty() ? 1 : 0); }

  void add_parameters(Parameters &parameters);
};
} // namespace fixfem
