#pragma once

// What the checkpoints of a run, of a branch and of a run in time have in common. The lists of
// members must stay readable.

#include <fixfem/adaptive/history.h>
#include <fixfem/mesh/coarse_mesh.h>
#include <fixfem/output/directory.h>

#include <boost/archive/binary_iarchive.hpp>
#include <boost/archive/binary_oarchive.hpp>
#include <boost/serialization/array.hpp>
#include <boost/serialization/map.hpp>
#include <boost/serialization/set.hpp>
#include <boost/serialization/string.hpp>
#include <boost/serialization/vector.hpp>

namespace fixfem
{
/// An absent number is stored as one that is not finite.
template <typename Archive>
void serialize_optional(Archive &archive, std::optional<double> &field)
{
  double value = field.value_or(NAN);
  archive &value;
  field = if_finite(value);
}

/// The members of a first mesh that format 1 lacks.
template <typename Archive>
void serialize_later(Archive &archive, CoarseMesh &m, const unsigned int format)
{
  if (format >= 2)
    archive &m.degrees &m.jump_margin;
  if (format >= 3)
    archive &m.regions &m.materials.groups &m.periodic &m.element_order;
}

/// A file of one line that names its kind and format and holds a checksum, and an archive.
struct ArchiveFile
{
  /// Nothing if there is no such file. Throws InputError if it is damaged or too new.
  static std::optional<ArchiveFile> read(const std::filesystem::path &path, const std::string &kind,
                                         unsigned int newest_format);

  /// Replaces the file in one step. Only the first rank calls it, after the name was claimed.
  void write(const OutputDirectory &directory, const std::string &name,
             const std::string &kind) const;

  /// Hands the payload to `read`. Throws InputError if that cannot take it.
  void unpack(const std::filesystem::path &path,
              const std::function<void(boost::archive::binary_iarchive &)> &read) const;

  /// Throws InputError unless each saved key has its wanted value. `subject` is what they define.
  static void compare(const std::filesystem::path &path, const std::string &subject,
                      const std::map<std::string, std::string> &saved,
                      const std::map<std::string, std::string> &wanted);

  /// Throws the InputError for a file that cannot be used.
  [[noreturn]] static void refuse(const std::filesystem::path &path, const std::string &cause);

  unsigned int format;
  /// The last word of the first line, which says where the mesh is.
  std::string mesh;
  std::string payload;
};
} // namespace fixfem

namespace boost::serialization
{
template <typename Archive>
void serialize(Archive &archive, fixfem::Patch &patch, unsigned int /*version*/)
{
  archive &patch.root &patch.lower &patch.upper;
}

template <typename Archive>
void serialize(Archive &archive, fixfem::CoarseMesh &m, unsigned int /*version*/)
{
  archive &m.dim &m.shape &m.vertices &m.cells &m.boundary &m.names &m.chart &m.patches &m
    .uses_manifolds &m.refinements;
}

template <typename Archive>
void serialize(Archive &archive, fixfem::PeriodicPair &pair, unsigned int /*version*/)
{
  archive &pair.first &pair.second &pair.shift;
}

template <typename Archive>
void serialize(Archive &archive, fixfem::Estimated &number, unsigned int /*version*/)
{
  archive &number.name;
  fixfem::serialize_optional(archive, number.value);
  fixfem::serialize_optional(archive, number.error_estimate);
}
} // namespace boost::serialization
