#pragma once

#include <fixfem/mesh/coarse_mesh.h>

namespace fixfem
{
/// How far the walls of a mesh file, and the faces between its regions, lie from the smooth
/// surfaces that they sample.
///
/// A circle through the ends of chords of length h, which meet at the angle θ, lies hθ/12 outside
/// them in the mean. For elements of order q it is about hθ/(12q²), and the same holds across the
/// edges of a surface. The edges of a true polygon do not count: they are sharp, or their sides
/// have several elements.
class ShapeGaps
{
public:
  /// Null if no kink is of that kind. `is_added` marks the vertices that splitting the elements has
  /// made.
  static std::shared_ptr<const ShapeGaps> find(const CoarseMesh &mesh,
                                               const std::vector<bool> &is_added);

  /// A displacement of the domain that closes the gaps in the mean.
  Position at(const Position &point) const;

  /// The nearest point on the walls, if a point is no farther from that than the gaps explain.
  std::optional<Position> onto_wall(const Position &point) const;

  /// The option of Gmsh that narrows them.
  std::string advice() const;

  /// That of the elements.
  unsigned int order = 1;
  /// The longest displacement, and where that is.
  double widest = 0;
  Position place{};
  /// The mean angle of the kinks.
  double mean_kink = 0;

private:
  struct Field;

  std::shared_ptr<const Field> field;
};
} // namespace fixfem
