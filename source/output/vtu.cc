#include <fixfem/base/errors.h>
#include <fixfem/base/threads.h>
#include <fixfem/output/escape.h>
#include <fixfem/output/vtu.h>

#include <libdeflate.h>

#include <climits>
#include <cstring>
#include <memory>
#include <numeric>

namespace fixfem
{
namespace
{
/// VTK's numbers of its kinds of cells.
enum class CellType : std::uint8_t
{
  line = 3,
  triangle = 5,
  quadrilateral = 9,
  hexahedron = 12,
  lagrange_quadrilateral = 70,
  lagrange_hexahedron = 72
};

/// The lexicographic numbers of the nodes of a hypercube in VTK's order: its corners, and then the
/// insides of its edges, its faces and itself. The last two edges of a hexahedron are in the order
/// of file version 1.
std::vector<std::int32_t> lagrange_order(const unsigned int dim, const unsigned int degree)
{
  // For each direction: 0 and 1 are its ends, and a dash is the nodes between them.
  static const std::array<std::vector<std::string>, 2> parts = {
    {{"000", "100", "110", "010", "-00", "1-0", "-10", "0-0", "--0"},
     {"000", "100", "110", "010", "001", "101", "111", "011", "-00",
      "1-0", "-10", "0-0", "-01", "1-1", "-11", "0-1", "00-", "10-",
      "01-", "11-", "0--", "1--", "-0-", "-1-", "--0", "--1", "---"}}};
  const auto p = static_cast<std::int32_t>(degree);
  std::vector<std::int32_t> order;
  for (const std::string &part : parts[dim - 2])
  {
    const auto first = [&](const std::size_t k) {
      return part[k] == '0' ? 0 : part[k] == '1' ? p : 1;
    };
    const auto last = [&](const std::size_t k) { return part[k] == '-' ? p - 1 : first(k); };
    for (std::int32_t z = first(2); z <= last(2); ++z)
      for (std::int32_t y = first(1); y <= last(1); ++y)
        for (std::int32_t x = first(0); x <= last(0); ++x)
          order.push_back(x + (p + 1) * (y + (p + 1) * z));
  }
  return order;
}

/// The cells that VTK gets for one of ours. Lines and triangles are always cut into straight
/// pieces.
std::pair<CellType, std::vector<std::vector<std::int32_t>>> pieces_of(const Shape shape,
                                                                      const unsigned int dim,
                                                                      const unsigned int degree,
                                                                      const bool is_straight)
{
  if (shape == Shape::triangle)
    return {CellType::triangle, degree == 1 ? std::vector<std::vector<std::int32_t>>{{0, 1, 2}}
                                            : std::vector<std::vector<std::int32_t>>{
                                                {0, 3, 5}, {3, 1, 4}, {5, 4, 2}, {3, 4, 5}}};
  if (dim > 1 && !is_straight)
    return {dim == 2 ? (degree == 1 ? CellType::quadrilateral : CellType::lagrange_quadrilateral)
                     : (degree == 1 ? CellType::hexahedron : CellType::lagrange_hexahedron),
            {lagrange_order(dim, degree)}};
  const auto p = static_cast<std::int32_t>(degree);
  const std::vector<std::int32_t> corners =
    dim == 1 ? std::vector<std::int32_t>{0, 1} : lagrange_order(dim, 1);
  std::vector<std::vector<std::int32_t>> pieces;
  for (std::int32_t z = 0; z < (dim > 2 ? p : 1); ++z)
    for (std::int32_t y = 0; y < (dim > 1 ? p : 1); ++y)
      for (std::int32_t x = 0; x < p; ++x)
        for (std::int32_t &node : pieces.emplace_back(corners))
          node = x + node % 2 + (p + 1) * (y + node / 2 % 2 + (p + 1) * (z + node / 4));
  return {std::array{CellType::line, CellType::quadrilateral, CellType::hexahedron}[dim - 1],
          pieces};
}

template <typename Item>
std::string_view bytes_of(const std::vector<Item> &items)
{
  return {reinterpret_cast<const char *>(items.data()), items.size() * sizeof(Item)};
}

/// An array in blocks of zlib's format, after the list of their sizes.
void write_array(std::ostream &file, const std::string &attributes, const std::string_view bytes)
{
  constexpr std::size_t block = 1U << 18U;
  std::vector<std::string> packed((bytes.size() + block - 1) / block);
  std::vector<std::uint64_t> header = {packed.size(), block, bytes.size() % block};
  parallel_for(
    packed.size(),
    [&](const std::size_t i)
    {
      const std::string_view part = bytes.substr(i * block, block);
      const std::unique_ptr<libdeflate_compressor, void (*)(libdeflate_compressor *)> packer(
        libdeflate_alloc_compressor(1), libdeflate_free_compressor);
      if (!packer)
        throw std::bad_alloc();
      packed[i].resize(libdeflate_zlib_compress_bound(packer.get(), part.size()));
      packed[i].resize(libdeflate_zlib_compress(packer.get(), part.data(), part.size(),
                                                packed[i].data(), packed[i].size()));
      packed[i].shrink_to_fit();
    });
  std::string all;
  for (const std::string &part : packed)
  {
    header.push_back(part.size());
    all += part;
  }
  file << "<DataArray " << attributes << " format=\"binary\">\n"
       << escape::base64(bytes_of(header)) << escape::base64(all) << "\n</DataArray>\n";
}

std::string attributes_of(const VtuGrid::Array &array)
{
  return "Name=\"" + array.name +
         (array.n_components > 1 ? "\" NumberOfComponents=\"" + std::to_string(array.n_components)
                                 : "") +
         "\"";
}

std::string opening(const std::string &type)
{
  return "<?xml version=\"1.0\"?>\n<VTKFile type=\"" + type +
         "\" version=\"1.0\" header_type=\"UInt64\" compressor=\"vtkZLibDataCompressor\" "
         "byte_order=\"" +
         (__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? "LittleEndian" : "BigEndian") + "\">\n";
}
} // namespace

Points VtuGrid::points(const Shape shape, const unsigned int dim, const unsigned int degree)
{
  if (shape == Shape::triangle)
    return Points::nodes(shape, dim, degree);
  Rule line{{}, std::vector<double>(degree + 1, 1.)};
  for (unsigned int i = 0; i <= degree; ++i)
    line.points.push_back(static_cast<double>(i) / degree);
  return Points::tensor_product(dim, {line, line, line});
}

VtuGrid::VtuGrid(std::vector<Array> given, const Form form)
  : kinds(std::move(given)), is_double(form != Form::single_precision),
    is_straight(form == Form::straight), arrays(kinds.size())
{
}

std::size_t VtuGrid::add_cells(const Shape shape, const unsigned int dim, const unsigned int degree,
                               const std::size_t count)
{
  const auto [type, pieces] = pieces_of(shape, dim, degree, is_straight);
  const std::size_t first = n_points, per_cell = points(shape, dim, degree).list.size();
  if (connectivity.size() + count * pieces.size() * pieces[0].size() > INT_MAX)
    throw OutputError(
      "the solution has more than 2^31 points on one rank; use more ranks, or `Solution = none`");
  for (std::size_t cell = 0; cell < count; ++cell, n_points += per_cell)
    for (const std::vector<std::int32_t> &piece : pieces)
    {
      for (const std::int32_t node : piece)
        connectivity.push_back(static_cast<std::int32_t>(n_points) + node);
      offsets.push_back(static_cast<std::int32_t>(connectivity.size()));
      types.push_back(static_cast<unsigned char>(type));
    }
  const std::size_t size = n_points * (is_double ? sizeof(double) : sizeof(float));
  positions.resize(3 * size);
  for (std::size_t i = 0; i < arrays.size(); ++i)
    arrays[i].resize(kinds[i].n_components * size);
  return first;
}

void VtuGrid::store(Bytes &bytes, const std::size_t place, const double value) const
{
  const auto single = static_cast<float>(value);
  if (is_double)
    std::memcpy(&bytes[place * sizeof(value)], &value, sizeof(value));
  else
    std::memcpy(&bytes[place * sizeof(single)], &single, sizeof(single));
}

void VtuGrid::set_position(const std::size_t point, const Position &x)
{
  for (std::size_t k = 0; k < 3; ++k)
    store(positions, 3 * point + k, x[k]);
}

void VtuGrid::set_vector(const std::size_t point, const std::size_t array, const Position &value)
{
  for (std::size_t k = 0; k < 3; ++k)
    store(arrays[array], 3 * point + k, value[k]);
}

void VtuGrid::write(std::ostream &file) const
{
  const std::string type = "type=\"" + number_type() + "\" ";
  file << opening("UnstructuredGrid") << "<UnstructuredGrid>\n<Piece NumberOfPoints=\"" << n_points
       << "\" NumberOfCells=\"" << types.size() << "\">\n<Points>\n";
  write_array(file, type + R"(NumberOfComponents="3")", bytes_of(positions));
  file << "</Points>\n<Cells>\n";
  write_array(file, R"(type="Int32" Name="connectivity")", bytes_of(connectivity));
  write_array(file, R"(type="Int32" Name="offsets")", bytes_of(offsets));
  write_array(file, R"(type="UInt8" Name="types")", bytes_of(types));
  file << "</Cells>\n<PointData Scalars=\"" << kinds[0].name << "\">\n";
  for (std::size_t i = 0; i < kinds.size(); ++i)
    write_array(file, type + attributes_of(kinds[i]), bytes_of(arrays[i]));
  file << "</PointData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n";
}

std::string VtuGrid::record(const std::vector<std::string> &pieces) const
{
  const std::string array = "<PDataArray type=\"" + number_type() + "\" ";
  std::string text = opening("PUnstructuredGrid") +
                     "<PUnstructuredGrid GhostLevel=\"0\">\n<PPointData Scalars=\"" +
                     kinds[0].name + "\">\n";
  for (const Array &kind : kinds)
    text.append(array).append(attributes_of(kind)).append("/>\n");
  text += "</PPointData>\n<PPoints>\n" + array + "NumberOfComponents=\"3\"/>\n</PPoints>\n";
  for (const std::string &piece : pieces)
    text += "<Piece Source=\"" + piece + "\"/>\n";
  return text + "</PUnstructuredGrid>\n</VTKFile>\n";
}
} // namespace fixfem
