#pragma once

#include <fixfem/mesh/coarse_mesh.h>

namespace fixfem
{
/// The sheets of a mesh of hypercubes: the classes of edges that are linked by being opposite in a
/// cell. Cutting all edges of a sheet at the same fractions keeps the mesh conforming.
class Sheets
{
public:
  explicit Sheets(const CoarseMesh &mesh);

  /// The sheet that runs along a face, and which of its two sides the face is on.
  std::pair<unsigned int, unsigned int> side(unsigned int cell, unsigned int face) const;

  /// Turns the cells of a curved mesh in 2D until all edges of each sheet point the same way, as
  /// deal.II needs them to.
  CoarseMesh oriented() const;

  /// The number of cells in a sheet.
  std::size_t size(const unsigned int sheet) const { return sheets[sheet].size; }

  /// Cuts a sheet at a fraction of its thickness, measured from one of its sides.
  void cut(unsigned int sheet, unsigned int from_side, double fraction);

  /// Cuts the sheet through a direction of a cell into at least so many equal parts.
  void divide(unsigned int cell, unsigned int direction, unsigned int parts);

  /// The same for all sheets.
  void divide_all(unsigned int parts);

  /// Whether a cut lies off the lines between those equal parts.
  bool has_uneven_cuts() const;

  /// The ascending reference coordinates of all cuts of a cell, with 0 and 1. The parts of the
  /// cells follow one another in subdivided(), x running fastest.
  std::array<std::vector<double>, 3> lines(unsigned int cell) const;

  double n_cells() const;

  /// The mesh with all these cuts. A line between equal parts gives way to a cut close to it.
  CoarseMesh subdivided() const;

private:
  struct Link
  {
    unsigned int sheet;
    bool reversed;
  };

  struct Sheet
  {
    std::size_t size = 0;
    /// Like a Moebius strip: its cuts must be symmetric.
    bool one_sided = false;
    unsigned int parts = 1;
    std::vector<double> cuts;
  };

  const CoarseMesh &mesh;
  /// At 3 * cell + direction.
  std::vector<Link> links;
  std::vector<Sheet> sheets;
};
} // namespace fixfem
