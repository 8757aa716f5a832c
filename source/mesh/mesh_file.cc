#include <fixfem/base/errors.h>
#include <fixfem/base/limits.h>
#include <fixfem/base/text.h>
#include <fixfem/mesh/elements.h>

namespace fixfem
{
namespace
{
/// Whether the header says that numbers are stored as bytes, which must not be decoded as text.
bool is_binary(const std::string &bytes)
{
  if (bytes.compare(0, 11, "$MeshFormat") == 0)
    return bytes.find('\0') != std::string::npos;
  Scanner header("", bytes.substr(0, 1024));
  if (fold(header.line()).compare(0, 4, "#vtk") != 0)
    return false;
  header.line();
  return fold(header.peek()) == "binary";
}

Elements read_elements(std::string bytes, const std::filesystem::path &path)
{
  const std::string ending = fold(path.extension().string());
  if (ending != ".msh" && ending != ".vtk" && ending != ".inp" && ending != ".ucd")
    throw InputError(path.string() + ": expected a mesh that ends in .msh, .vtk or .inp");
  if (!is_binary(bytes))
    bytes = plain_symbols(decode_text(bytes));
  Scanner file(path.string(), std::move(bytes));
  const std::string first_word = file.peek();
  if (first_word.empty())
    throw InputError(path.string() + ": the file is empty");

  if (ending == ".msh")
    return read_gmsh(file);
  if (ending == ".vtk")
    return read_vtk(file);
  return first_word[0] == '*' ? read_abaqus(file) : read_ucd(file);
}
} // namespace

CoarseMesh parse_mesh_file(std::string bytes, const MeshSettings &settings, const unsigned int dim,
                           Notes &notes)
{
  const Elements elements = read_elements(std::move(bytes), settings.file);
  if (elements.has_curved_elements)
    notes.warn("Mesh/File",
               "only the corners of second-order and higher elements are used: the domain is a "
               "polygon or polyhedron");
  if (elements.has_periodic_walls)
    notes.warn("Mesh/File",
               "its $Periodic section is ignored: the walls are not periodic, and take the "
               "conditions of Dirichlet and Flux");
  return to_coarse_mesh(elements, settings, dim, notes);
}

CoarseMesh read_coarse_mesh(const MeshSettings &settings, const unsigned int dim, Notes &notes)
{
  try
  {
    return parse_mesh_file(read_bytes(settings.file, limits::mesh_bytes), settings, dim, notes);
  }
  catch (const InputError &error)
  {
    if (!error.key.empty())
      throw;
    throw InputError("Mesh/File", error.what());
  }
}
} // namespace fixfem
