#include <fixfem/base/text.h>
#include <fixfem/mesh/elements.h>

namespace fixfem
{
namespace
{
using Kind = Elements::Kind;
using Lists = std::vector<std::vector<std::int64_t>>;

void expect(Scanner &file, const std::string &word)
{
  if (const std::string found = file.word(); fold(found) != fold(word))
    file.fail("expected " + word + ", found " + quote(found) +
              ". Only ASCII files of an unstructured grid can be read");
}

std::vector<std::int64_t> read_integers(Scanner &file, const std::int64_t n)
{
  std::vector<std::int64_t> values(file.count(n));
  for (std::int64_t &value : values)
    value = file.integer();
  return values;
}

/// Each cell with its size in front or, since version 5, as offsets into one list.
Lists read_vtk_cells(Scanner &file)
{
  const std::int64_t n = file.integer(), total = file.integer();
  Lists cells;
  if (file.peek() != "OFFSETS")
  {
    for (std::size_t i = file.count(n); i > 0; --i)
      cells.push_back(read_integers(file, file.integer()));
    return cells;
  }
  file.line();
  const std::vector<std::int64_t> offsets = read_integers(file, n);
  expect(file, "CONNECTIVITY");
  file.line();
  for (std::size_t i = 1; i < offsets.size() && offsets[i] <= total; ++i)
    cells.push_back(read_integers(file, offsets[i] - offsets[i - 1]));
  return cells;
}

void read_vtk_types(Scanner &file, Lists cells, Elements &result)
{
  const std::map<std::int64_t, Kind> kinds = {{1, Kind::point},        {3, Kind::line},
                                              {5, Kind::triangle},     {9, Kind::quadrilateral},
                                              {10, Kind::tetrahedron}, {12, Kind::hexahedron}};
  if (file.count(file.integer()) != cells.size())
    file.fail("CELL_TYPES and CELLS differ in their number of cells");
  for (std::vector<std::int64_t> &nodes : cells)
  {
    const std::int64_t type = file.integer();
    if (kinds.count(type) == 0 || nodes.size() != Elements::n_corners(kinds.at(type)))
      file.fail("a cell of VTK type " + std::to_string(type) + " with " +
                std::to_string(nodes.size()) + " points cannot be used");
    result.elements.push_back({kinds.at(type), std::move(nodes), 0});
  }
}

/// Finds the array of tags, under the names that deal.II, Gmsh and meshio give it.
void read_vtk_tags(Scanner &file, Elements &result)
{
  while (!file.at_end() && file.peek() != "POINT_DATA")
    if (const std::string name = fold(file.word());
        name == "materialid" || name == "cellentityids" || name == "gmsh:physical")
    {
      file.line();
      if (file.peek() == "LOOKUP_TABLE")
        file.line();
      for (Elements::Element &element : result.elements)
        element.tag = std::max<std::int64_t>(0, file.integer());
      return;
    }
}
} // namespace

Elements read_vtk(Scanner &file)
{
  if (file.at_end() || fold(file.line()).compare(0, 4, "#vtk") != 0)
    file.fail("a legacy VTK file begins with \"# vtk DataFile Version\"");
  file.line();
  for (const char *word : {"ASCII", "DATASET", "UNSTRUCTURED_GRID"})
    expect(file, word);

  Elements result;
  Lists cells;
  while (!file.at_end())
  {
    const std::string word = file.word();
    if (word == "POINTS")
    {
      const auto n = static_cast<std::int64_t>(file.count(file.integer()));
      file.word();
      for (std::int64_t i = 0; i < n; ++i)
        result.nodes[i] = {file.number(), file.number(), file.number()};
    }
    else if (word == "CELLS")
      cells = read_vtk_cells(file);
    else if (word == "CELL_TYPES")
      read_vtk_types(file, std::exchange(cells, {}), result);
    else if (word == "CELL_DATA")
      read_vtk_tags(file, result);
  }
  return result;
}

Elements read_ucd(Scanner &file)
{
  while (file.peek().compare(0, 1, "#") == 0)
    file.line();
  const std::size_t n_nodes = file.count(file.integer()), n_elements = file.count(file.integer());
  file.line();

  Elements result;
  for (std::size_t i = 0; i < n_nodes; ++i)
  {
    const std::int64_t label = file.integer();
    result.nodes[label] = {file.number(), file.number(), file.number()};
  }
  const std::map<std::string, Kind> kinds = {
    {"pt", Kind::point},           {"line", Kind::line},       {"tri", Kind::triangle},
    {"quad", Kind::quadrilateral}, {"tet", Kind::tetrahedron}, {"hex", Kind::hexahedron}};
  for (std::size_t i = 0; i < n_elements; ++i)
  {
    file.integer();
    const std::int64_t tag = file.integer();
    const std::string type = fold(file.word());
    if (kinds.count(type) == 0)
      file.fail("the UCD cell type " + quote(type) + " cannot be used");
    result.elements.push_back(
      {kinds.at(type), read_integers(file, Elements::n_corners(kinds.at(type))), tag});
  }
  return result;
}
} // namespace fixfem
