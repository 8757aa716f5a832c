#pragma once

#include <fixfem/discretization/discretization.h>

namespace fixfem
{
/// The errors that are too thin for the richer space to show.
///
/// A jump r of the flux on a face, as at the last cut of a layer, causes an error of the height r /
/// (c + c'), where c = (epsilon a m)^(1/2) on either side and m = -df/du. It decays within w =
/// (epsilon a / m)^(1/2). In a cell far thicker than w, two more degrees recover almost none of it.
class FaintLayers
{
public:
  /// An error, and its cause as cell * dim + direction.
  struct Effect
  {
    double size = 0;
    std::size_t cause = 0;
  };

  FaintLayers(const Problem &problem, const Discretization &discretization, const Vector &u);

  // These are the parts of this rank.
  Effect at_point(const CellPoint &point) const;
  /// 1 / w in a cell.
  double rate(const CellIndex cell) const { return cells[cell].rate; }
  /// What reaches some walls changes their flux, and by that the integral of u; and also the
  /// integrals of u and of its slope over them.
  enum class Measure
  {
    flux,
    integral,
    value,
    slope
  };
  std::vector<Effect> at_walls(const std::set<BoundaryId> &walls, Measure measure) const;
  /// The squared heights times the volumes that they fill.
  const std::vector<Effect> &squares() const { return filled; }

private:
  struct Cell
  {
    /// 1 / w, epsilon a, and the volume.
    double rate = 0, conductivity = 0, volume = 0;
    Position extents{};
    /// The height of the error on each face.
    std::array<Effect, 6> on_faces{};
  };

  /// Returns whether any cell is too thick.
  bool describe_cells(const Vector &u);
  unsigned int across(unsigned int face) const
  {
    return mesh.shape == Shape::triangle ? 0 : face / 2;
  }
  /// From 0 where the richer space resolves w to 1 where it does not at all.
  double blindness(CellIndex cell, unsigned int face) const;
  double conductance(CellIndex cell) const;
  void add_jump(CellIndex cell, unsigned int face, double squared_jump, double other_conductance);
  void spread();

  const Problem &problem;
  const Space &space;
  const FlatMesh &mesh;
  std::vector<Cell> cells;
  std::vector<Effect> filled;
};
} // namespace fixfem
