#include <fixfem/base/text.h>
#include <fixfem/output/archive.h>
#include <fixfem/output/time_checkpoint.h>

#include <sstream>

// Format 1 is these lists of members. They must stay readable.
namespace fixfem
{
namespace
{
constexpr unsigned int time_format = 1;
constexpr const char *time_kind = "time";

/// Writes the length of a list, or gives it that length, and visits its items.
template <typename Archive, typename Item, typename Visit>
void serialize_each(Archive &archive, std::vector<Item> &items, const Visit &visit)
{
  std::size_t size = items.size();
  archive &size;
  items.resize(size);
  std::for_each(items.begin(), items.end(), visit);
}

template <typename Archive>
void serialize_walls(Archive &archive, std::map<BoundaryId, std::optional<double>> &walls)
{
  std::vector<std::pair<BoundaryId, std::optional<double>>> list(walls.begin(), walls.end());
  serialize_each(archive, list,
                 [&](auto &wall)
                 {
                   archive &wall.first;
                   serialize_optional(archive, wall.second);
                 });
  walls = {list.begin(), list.end()};
}

template <typename Archive>
void serialize_row(Archive &archive, SeriesRow &row)
{
  const auto optionals = [&](const std::initializer_list<std::optional<double> *> fields)
  {
    for (std::optional<double> *const field : fields)
      serialize_optional(archive, *field);
  };
  MeshRecord &m = row.mesh;
  std::size_t n_free = m.free_unknowns.value_or(0);
  archive &row.time &row.time_steps &m.cells &m.unknowns &n_free &m.iterations &m.h_min &m.eta_fem;
  archive &m.estimate &m.seconds &m.degree &m.lowest_degree &m.has_adaptive_degree;
  m.free_unknowns = n_free;
  optionals(
    {&row.time_error_estimate, &m.error, &m.l2_error, &m.h1_error, &m.max_error, &m.effectivity});
  serialize_each(archive, m.quantities,
                 [&](Estimated &quantity) { archive &quantity &quantity.sensitivities; });
  serialize_each(
    archive, m.species,
    [&](SpeciesRecord &own) {
      optionals({&own.estimate, &own.error, &own.l2_error, &own.h1_error, &own.max_error});
    });
  serialize_each(archive, row.species,
                 [&](SpeciesResult &own)
                 {
                   archive &own.name;
                   optionals({&own.integral, &own.integral_error_estimate, &own.norm, &own.minimum,
                              &own.maximum});
                   serialize_walls(archive, own.boundary_flux);
                   serialize_walls(archive, own.boundary_flux_error_estimate);
                   serialize_each(archive, own.probes,
                                  [&](Estimated &probe) { archive &probe &probe.kind; });
                 });
}

template <typename Archive>
void serialize_cells(Archive &archive, std::map<std::string, CellContent> &cells)
{
  std::vector<std::pair<std::string, CellContent>> list(std::make_move_iterator(cells.begin()),
                                                        std::make_move_iterator(cells.end()));
  serialize_each(archive, list,
                 [&](auto &cell)
                 {
                   archive &cell.first &cell.second.degree;
                   serialize_each(archive, cell.second.functions,
                                  [&](TensorPolynomial &function)
                                  { archive &function.degrees &function.values; });
                 });
  cells = {std::make_move_iterator(list.begin()), std::make_move_iterator(list.end())};
}

template <typename Archive>
void serialize_all(Archive &archive, TimeCheckpoint &c)
{
  archive &c.fingerprint &c.mesh &c.degree &c.quadrature_points &c.seconds;
  serialize_later(archive, c.mesh, 3);
  Evolution::Record &r = c.state.record;
  archive &r.care.tightness &r.care.leniency &r.care.least_ranges;
  serialize_each(archive, r.series, [&](SeriesRow &row) { serialize_row(archive, row); });
  serialize_each(archive, r.misses,
                 [&](Evolution::Miss &miss)
                 {
                   archive &miss.tightness &miss.trusted_until &miss.excess;
                   serialize_row(archive, miss.row);
                 });
  MarchState &m = c.state.march;
  archive &m.time &m.step &m.longest_step &m.checked_step &m.n_steps &m.n_outputs &m
    .n_steps_on_mesh;
  archive &m.restarted_at &m.needed_at &m.is_first &m.is_rough &m.restraint &m.trusted_until;
  archive &m.doubling_time &m.calm_size &m.blur &m.growth &m.only_decays &m.ranges &m.minima &m
    .maxima &m.recent_offsets &c.state.sums &c.state.twins.numbers;
  serialize_cells(archive, c.state.twins.cells);
}

/// Gives the first rank the cells of all.
void gather_cells(std::map<std::string, CellContent> &cells)
{
  std::ostringstream own;
  {
    boost::archive::binary_oarchive archive(own);
    serialize_cells(archive, cells);
  }
  for (const std::string &text : ranks::gather(own.str()))
  {
    std::istringstream stream(text);
    boost::archive::binary_iarchive archive(stream);
    std::map<std::string, CellContent> more;
    serialize_cells(archive, more);
    cells.merge(more);
  }
}
} // namespace

void TimeCheckpoint::save(const OutputDirectory &directory, Evolution &evolution,
                          const Fingerprint &fingerprint, const double seconds)
{
  const Setup &setup = evolution.setup();
  TimeCheckpoint checkpoint{
    fingerprint, setup.mesh,      setup.mesh_options.degree, setup.mesh_options.quadrature_points,
    seconds,     evolution.save()};
  if (ranks::count() > 1)
    gather_cells(checkpoint.state.twins.cells);
  directory.claim({file_name});
  ranks::write_on_first(
    [&]
    {
      std::ostringstream stream;
      boost::archive::binary_oarchive archive(stream);
      serialize_all(archive, checkpoint);
      ArchiveFile{time_format, "inside", stream.str()}.write(directory, file_name, time_kind);
    });
}

std::optional<TimeCheckpoint> TimeCheckpoint::load(const std::filesystem::path &directory,
                                                   const Fingerprint &wanted)
{
  const std::filesystem::path path = directory / file_name;
  const std::optional<ArchiveFile> file = ArchiveFile::read(path, time_kind, time_format);
  if (!file)
    return std::nullopt;
  TimeCheckpoint checkpoint;
  file->unpack(path, [&](boost::archive::binary_iarchive &archive)
               { serialize_all(archive, checkpoint); });
  ArchiveFile::compare(path, "problem", checkpoint.fingerprint, wanted);
  return checkpoint;
}

void TimeCheckpoint::adopt(Setup &setup) const
{
  setup.mesh = mesh;
  setup.mesh_options.degree = degree;
  setup.mesh_options.quadrature_points = quadrature_points;
}
} // namespace fixfem
