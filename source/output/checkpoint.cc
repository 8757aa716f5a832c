#include <fixfem/base/errors.h>
#include <fixfem/base/ranks.h>
#include <fixfem/base/text.h>
#include <fixfem/discretization/transfer/snapshot.h>
#include <fixfem/output/archive.h>
#include <fixfem/output/checkpoint.h>

#include <boost/crc.hpp>

#include <fstream>
#include <sstream>

// Format 1 is these lists of members, and later formats append to them; see serialize_later(). The
// lists must stay readable.
namespace boost::serialization
{
template <typename Archive>
void serialize(Archive &archive, fixfem::StepRecord &s, unsigned int /*version*/)
{
  archive &s.step &s.cycle &s.unknowns &s.step_size &s.eta_fem &s.eta_fp &s.action;
}

template <typename Archive>
void serialize(Archive &archive, fixfem::MeshRecord &m, unsigned int /*version*/)
{
  archive &m.cycle &m.cells &m.unknowns &m.iterations &m.h_min &m.eta_fem &m.eta_fp &m
    .oscillation &m.estimate &m.seconds &m.linear_iterations;
  for (std::optional<double> *field :
       {&m.rate, &m.energy, &m.error, &m.l2_error, &m.h1_error, &m.effectivity})
    fixfem::serialize_optional(archive, *field);
}

template <typename Archive>
void serialize(Archive &archive, fixfem::EarlierValues &mesh, unsigned int /*version*/)
{
  archive &mesh.estimate &mesh.values;
}

template <typename Archive>
void serialize(Archive &archive, fixfem::Scales &scales, unsigned int /*version*/)
{
  archive &scales.first_estimate &scales.first_norm &scales.largest_norm;
}

template <typename Archive>
void serialize(Archive &archive, fixfem::SpeciesRecord &own, unsigned int /*version*/)
{
  for (std::optional<double> *field :
       {&own.estimate, &own.error, &own.l2_error, &own.h1_error, &own.max_error})
    fixfem::serialize_optional(archive, *field);
}

template <typename Archive>
void serialize(Archive &archive, fixfem::Checkpoint &c, unsigned int /*version*/)
{
  fixfem::Progress &p = c.progress;
  archive &c.fingerprint &c.mesh &c.options.degree &c.options.anisotropic &c.options.distributed &c
    .options.quadrature_points &c.options.balance_at_vertices &c.norm_weight &c.seconds;
  archive &p.history.steps &p.history.meshes &p.memory.step_size &p.memory.contraction &p.memory
    .uses_newton;
  archive &p.scales.first_estimate &p.scales.first_norm &p.scales.largest_norm &p.bound_ratio;
  archive &c.refinements &c.values &c.stem &c.companions;
}
} // namespace boost::serialization

namespace fixfem
{
namespace
{
namespace fs = std::filesystem;

/// Format 4 has the members of format 3, and a mesh with whole cells.
constexpr unsigned int newest_format = 6;

/// What the formats after the first have added.
template <typename Archive>
void serialize_later(Archive &archive, Checkpoint &c, const unsigned int version)
{
  serialize_later(archive, c.mesh, version);
  if (version >= 3)
    archive &c.reads_plain_file &c.progress.earlier_values;
  else
    c.reads_plain_file = true;
  for (MeshRecord &row : c.progress.history.meshes)
  {
    std::size_t n_free = row.free_unknowns.value_or(SIZE_MAX);
    if (version >= 2)
      archive &row.degree &row.lowest_degree &n_free;
    else
      row.degree = row.lowest_degree = c.options.degree;
    if (version >= 3)
      archive &row.quantities;
    if (version >= 5)
      serialize_optional(archive, row.max_error);
    row.has_adaptive_degree = !c.mesh.degrees.empty();
    row.free_unknowns = n_free == SIZE_MAX ? std::nullopt : std::optional(n_free);
  }
  for (StepRecord &step : c.progress.history.steps)
    for (std::optional<double> *field : {&step.seconds, &step.energy, &step.error})
      if (version >= 5)
        serialize_optional(archive, *field);
  if (version < 6)
    return;
  archive &c.progress.further_scales;
  for (MeshRecord &row : c.progress.history.meshes)
    archive &row.species;
}

/// The files of a distributed mesh get a name that the present checkpoint does not use, so that it
/// stays whole until it is replaced.
void save_companions(const OutputDirectory &directory, const Solver &solver, Checkpoint &checkpoint)
{
  std::string in_use;
  ranks::write_on_first(
    [&]
    {
      std::ifstream present(directory.path() / Checkpoint::file_name);
      std::getline(present, in_use);
    });
  checkpoint.stem =
    ranks::first_text(!ranks::is_first()                                 ? ""
                      : in_use.find("checkpoint-a") == std::string::npos ? "checkpoint-a"
                                                                         : "checkpoint-b");
  std::vector<std::string> names = {checkpoint.stem, checkpoint.stem + ".info",
                                    checkpoint.stem + "_fixed.data"};
  if (checkpoint.mesh.has_own_numbering())
    names.push_back(checkpoint.stem + "_variable.data");
  directory.claim(names);
  ranks::write_on_first(
    [&]
    {
      // p4est aborts on a full disk, so the room is checked beforehand.
      const Space &space = solver.working_discretization().space();
      for (const std::string &name : names)
        fs::remove(directory.path() / name);
      if (fs::space(directory.path()).available <
          space.mesh.n_global_cells * (8 * space.dofs.per_cell + 64) +
            1024 * solver.working_discretization().first_mesh().cells.size())
        throw OutputError("cannot write " + (directory.path() / checkpoint.stem).string() +
                          ": No space left on device");
    });
  solver.working_discretization().save(directory.path() / checkpoint.stem,
                                       solver.solution_at_mesh_start());
  ranks::write_together([] {});
  ranks::write_on_first(
    [&]
    {
      for (const std::string &name : names)
      {
        synchronize(directory.path() / name);
        checkpoint.companions[name] = file_checksum(directory.path() / name);
      }
    });
}

[[noreturn]] void refuse(const fs::path &directory, const std::string &cause)
{
  ArchiveFile::refuse(directory / Checkpoint::file_name, cause);
}
} // namespace

std::uint32_t checksum(const std::string_view bytes)
{
  boost::crc_32_type crc;
  crc.process_bytes(bytes.data(), bytes.size());
  return crc.checksum();
}

std::uint32_t file_checksum(const fs::path &path)
{
  boost::crc_32_type crc;
  std::ifstream file(path, std::ios::binary);
  for (std::array<char, 1U << 16U> buffer;
       file.read(buffer.data(), buffer.size()) || file.gcount() > 0;)
    crc.process_bytes(buffer.data(), file.gcount());
  return crc.checksum();
}

void Checkpoint::save(const OutputDirectory &directory, const Solver &solver,
                      const Fingerprint &fingerprint, const double seconds)
{
  const Setup &setup = solver.setup();
  Checkpoint checkpoint{{},
                        fingerprint,
                        solver.working_discretization().first_mesh(),
                        setup.mesh_options,
                        setup.norm_weight(),
                        solver.progress_at_mesh_start(),
                        seconds,
                        solver.working_discretization().refinements(),
                        {},
                        {},
                        {}};
  checkpoint.reads_plain_file = setup.settings.mesh.reads_plain_file;
  if (setup.mesh_options.distributed)
    save_companions(directory, solver, checkpoint);
  else
    checkpoint.values =
      in_cell_order(solver.working_discretization().space().dofs, solver.solution_at_mesh_start());

  directory.claim({file_name});
  ranks::write_on_first(
    [&]
    {
      std::ostringstream stream;
      boost::archive::binary_oarchive archive(stream);
      archive << checkpoint;
      serialize_later(archive, checkpoint, newest_format);
      ArchiveFile{newest_format, checkpoint.stem.empty() ? "inside" : checkpoint.stem, stream.str()}
        .write(directory, file_name, "checkpoint");
    });
  if (setup.mesh_options.distributed)
    directory.clear(
      [&](const std::string &name)
      { return !owns(name) || name == file_name || name.rfind(checkpoint.stem, 0) == 0; });
}

std::optional<Checkpoint> Checkpoint::load(const fs::path &directory)
{
  const std::optional<ArchiveFile> file =
    ArchiveFile::read(directory / file_name, "checkpoint", newest_format);
  if (!file)
    return std::nullopt;
  Checkpoint checkpoint;
  file->unpack(directory / file_name,
               [&](boost::archive::binary_iarchive &archive)
               {
                 archive >> checkpoint;
                 serialize_later(archive, checkpoint, file->format);
               });
  if (file->mesh != (checkpoint.stem.empty() ? "inside" : checkpoint.stem))
    refuse(directory, "it is damaged: its first line is wrong");
  checkpoint.directory = directory;
  for (const auto &[name, sum] : checkpoint.companions)
    if (ranks::any(ranks::is_first() && file_checksum(directory / name) != sum))
      refuse(directory, "it is damaged: " + name + " is missing or has a wrong checksum");
  return checkpoint;
}

void Checkpoint::check(const Fingerprint &wanted) const
{
  ArchiveFile::compare(directory / file_name, "problem", fingerprint, wanted);
  if (!options.distributed && !mesh.has_whole_cells() && ranks::count() > 1)
    refuse(
      directory,
      "it is from a run on one rank, whose mesh p4est cannot take over. Resume it without mpirun");
}

void Checkpoint::adopt(Setup &setup) const
{
  setup.mesh = mesh;
  setup.mesh_options = options;
  setup.refinement.anisotropic = setup.refinement.anisotropic && options.anisotropic;
}

void Checkpoint::restore(Solver &solver) const
{
  solver.restore(progress,
                 [&](Discretization &discretization)
                 {
                   if (options.distributed)
                     return discretization.load(directory / stem);
                   const bool fits = replay(refinements, discretization);
                   const std::optional<Vector> u =
                     from_cell_order(discretization.space().dofs, values);
                   if (!fits || !u)
                     refuse(directory, "its refinements give another mesh with this deal.II");
                   return *u;
                 });
}

void add_later_keys(Fingerprint &saved, const Fingerprint &wanted)
{
  for (const auto &[key, value] : wanted)
    if (key == "Problem/Drift" || key == SpeciesSettings::kind)
      saved.emplace(key, "");
}
} // namespace fixfem
