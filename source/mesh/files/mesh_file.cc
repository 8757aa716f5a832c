#include <fixfem/base/errors.h>
#include <fixfem/base/limits.h>
#include <fixfem/base/text.h>
#include <fixfem/mesh/files/elements.h>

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
                           Notes &notes, const NamedWalls &named)
{
  Elements elements = read_elements(std::move(bytes), settings.file);
  for (auto &[label, node] : elements.nodes)
    node = settings.scale * node;
  return to_coarse_mesh(elements, settings, dim, notes, named);
}

CoarseMesh read_coarse_mesh(const MeshSettings &settings, const unsigned int dim, Notes &notes,
                            const NamedWalls &named)
{
  try
  {
    return parse_mesh_file(read_bytes(settings.file, limits::mesh_bytes), settings, dim, notes,
                           named);
  }
  catch (const InputError &error)
  {
    if (!error.key.empty())
      throw;
    throw InputError("Mesh/File", error.what());
  }
}
} // namespace fixfem
