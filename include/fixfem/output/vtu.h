#pragma once

#include <fixfem/discretization/kernels/basis.h>

#include <ostream>

namespace fixfem
{
/// A grid in VTK's XML format whose cells each have points and a degree of their own. deal.II 9.4's
/// DataOut writes one degree for all cells, and coordinates in single precision, in which the thin
/// cells of a layer collapse.
class VtuGrid
{
public:
  /// The equally spaced points of a cell of this degree.
  static Points points(Shape shape, unsigned int dim, unsigned int degree);

  struct Array
  {
    std::string name;
    /// A vector has three, in any dimension.
    unsigned int n_components = 1;
  };

  enum class Form
  {
    single_precision,
    double_precision,
    /// In double precision, and cut into straight pieces of one kind.
    straight
  };

  VtuGrid(std::vector<Array> arrays, Form form);

  /// Appends cells of one degree, with room for their points. Returns the number of the first
  /// point.
  std::size_t add_cells(Shape shape, unsigned int dim, unsigned int degree, std::size_t count);
  /// Threads may call these at once for different points.
  void set_position(std::size_t point, const Position &x);
  void set_value(std::size_t point, std::size_t array, double value)
  {
    store(arrays[array], point, value);
  }
  void set_vector(std::size_t point, std::size_t array, const Position &value);

  void write(std::ostream &file) const;
  /// The .pvtu file that joins the files of all ranks.
  std::string record(const std::vector<std::string> &pieces) const;

  using Bytes = std::vector<unsigned char>;
  const std::vector<Array> &array_kinds() const { return kinds; }
  const Bytes &array(const std::size_t number) const { return arrays[number]; }
  const Bytes &coordinates() const { return positions; }
  /// The points of all cells, one cell after the other, and VTK's number for the kind of each.
  const std::vector<std::int32_t> &cell_points() const { return connectivity; }
  const Bytes &cell_types() const { return types; }

private:
  void store(Bytes &bytes, std::size_t place, double value) const;
  std::string number_type() const { return is_double ? "Float64" : "Float32"; }

  std::vector<Array> kinds;
  bool is_double, is_straight;
  std::size_t n_points = 0;
  Bytes positions, types;
  std::vector<Bytes> arrays;
  std::vector<std::int32_t> connectivity, offsets;
};
} // namespace fixfem
