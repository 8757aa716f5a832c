#pragma once

#include <filesystem>
#include <optional>
#include <set>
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
  /// Whether the tetrahedra and prisms of a file stay whole where the run allows it.
  bool whole_cells = true;
  /// Whether a file is read as in version 0.1.0, whose checkpoints need that: without the curves of
  /// its elements, its periodic pairs, and its faces inside the domain.
  bool reads_plain_file = false;
  /// The factor for the coordinates of a file.
  double scale = 1;
  /// The constants that `arguments` or `scale` were computed from. The mesh cannot follow them.
  std::set<std::string> constants = {};

  unsigned int refinements() const { return initial_refinement.value_or(file.empty() ? 1 : 0); }

  void add_parameters(Parameters &parameters);
};
} // namespace fixfem
