#include <fixfem/base/ranks.h>
#include <fixfem/base/text.h>
#include <fixfem/output/archive.h>
#include <fixfem/output/branch_checkpoint.h>

#include <sstream>

// Format 1 is these lists of members. They must stay readable.
namespace boost::serialization
{
template <typename Archive>
void serialize(Archive &archive, fixfem::BranchPoint &p, unsigned int /*version*/)
{
  archive &p.branch &p.parameter &p.minimum &p.maximum &p.integral &p.unknowns &p.estimate;
  archive &p.unstable_modes &p.quantities &p.signature;
}

template <typename Archive>
void serialize(Archive &archive, fixfem::SpecialPoint &p, unsigned int /*version*/)
{
  archive &p.is_fold &p.error_estimate &p.multiplicity &p.eigenvalue &p.row;
}

template <typename Archive>
void serialize(Archive &archive, fixfem::SavedMesh &m, unsigned int /*version*/)
{
  archive &m.fitted_at &m.snapshot.first_mesh;
  fixfem::serialize_later(archive, m.snapshot.first_mesh, 3);
  archive &m.snapshot.refinements &m.snapshot.functions;
}

template <typename Archive>
void serialize(Archive &archive, fixfem::FollowerState::Site &s, unsigned int /*version*/)
{
  archive &s.mesh &s.coordinate &s.tangent_coordinate &s.is_explored;
}

template <typename Archive>
void serialize(Archive &archive, fixfem::FollowerState &s, unsigned int /*version*/)
{
  fixfem::Branches &b = s.branches;
  bool is_open = s.last.has_value();
  archive &b.parameter &b.is_logarithmic &b.points &b.special_points &b.endings &s.sites &is_open;
  if (is_open)
    archive &(s.last ? *s.last : s.last.emplace());
  archive &s.coordinate &s.tangent_coordinate &s.step &s.least_height &s.first_row;
  archive &s.lean_unknowns &s.lean_row &s.failure;
}
} // namespace boost::serialization

namespace fixfem
{
namespace
{
constexpr unsigned int branch_format = 2;
constexpr const char *kind = "branch";

/// What format 2 has added.
template <typename Archive>
void serialize_species(Archive &archive, FollowerState &state)
{
  archive &state.species_factors;
  for (BranchPoint &point : state.branches.points)
    archive &point.species;
  for (SpecialPoint &special : state.branches.special_points)
    archive &special.frequency;
}
} // namespace

void BranchCheckpoint::save(const OutputDirectory &directory, const Fingerprint &fingerprint,
                            const FollowerState &state)
{
  directory.claim({file_name});
  ranks::write_on_first(
    [&]
    {
      std::ostringstream stream;
      boost::archive::binary_oarchive archive(stream);
      FollowerState copy = state;
      archive << fingerprint << state;
      serialize_species(archive, copy);
      ArchiveFile{branch_format, "inside", stream.str()}.write(directory, file_name, kind);
    });
}

std::optional<FollowerState> BranchCheckpoint::load(const std::filesystem::path &directory,
                                                    const Fingerprint &wanted)
{
  const std::filesystem::path path = directory / file_name;
  const std::optional<ArchiveFile> file = ArchiveFile::read(path, kind, branch_format);
  if (!file)
    return std::nullopt;
  Fingerprint fingerprint;
  FollowerState state;
  file->unpack(path,
               [&](boost::archive::binary_iarchive &archive)
               {
                 archive >> fingerprint >> state;
                 if (file->format >= 2)
                   serialize_species(archive, state);
               });
  // An older version knew no scale.
  fingerprint.emplace("Mesh/Scale", "1");
  add_later_keys(fingerprint, wanted);
  ArchiveFile::compare(path, "branch", fingerprint, wanted);
  return state;
}
} // namespace fixfem
