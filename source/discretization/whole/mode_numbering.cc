#include <fixfem/base/communicator.h>
#include <fixfem/discretization/whole/mode_map.h>

#include <boost/container_hash/hash.hpp>
#include <boost/pending/disjoint_sets.hpp>

#include <unordered_map>

namespace fixfem
{
namespace
{
using Part = ModalBasis::Part;
using Vertices = std::array<unsigned int, 4>;

/// At this degree each edge and face has a mode, so a basis lists all its parts.
constexpr unsigned int complete_degree = 3;
/// An edge is short below this part of the longest in a cell. Larger clusters cost more than the
/// iterations that they save.
constexpr double short_edge = 0.25;

struct SharedPart
{
  unsigned int n_corners = 1, degree = 0;
  /// The cell that it takes its coefficients from, which also says how they are counted.
  unsigned int source = ModeMap::none;
  Vertices vertices{};

  unsigned int n_modes() const
  {
    return source == ModeMap::none      ? 0
           : n_corners == 1             ? 1
           : n_corners == 2             ? degree - 1
           : vertices[2] == vertices[3] ? (degree - 1) * (degree - 2) / 2
                                        : (degree - 1) * (degree - 1);
  }
};

/// For each node of the cube, its number among those that are distinct in a solid.
std::vector<DofIndex> distinct_nodes(const Solid solid, const unsigned int degree)
{
  const unsigned int n = degree + 1;
  std::vector<DofIndex> numbers(power(n, 3));
  DofIndex next = 0;
  for (unsigned int node = 0; node < numbers.size(); ++node)
  {
    unsigned int same = node;
    for (unsigned int k = 1; k < n_joined(solid); ++k)
      if (node / power(n, k) % n == degree)
        same = node / power(n, k) * power(n, k);
    numbers[node] = same == node ? next++ : numbers[same];
  }
  return numbers;
}

class ModeNumbering
{
public:
  ModeNumbering(const CoarseMesh &mesh, const Partition &partition, const unsigned int more)
    : mesh(mesh), partition(partition), more(more), entities(mesh.vertices.size())
  {
  }

  DofMap run(const std::set<BoundaryId> &leading)
  {
    for (const auto &[cell, face, id] : partition.walls)
      for (const Part &part : ModalBasis::of(mesh.solid(cell), complete_degree).parts)
        if (leading.count(id) > 0 && ((part.faces >> face) & 1U) != 0)
          meet(cell, part);
    modes->entities_of_cells.resize(mesh.cells.size());
    for (unsigned int cell = 0; cell < mesh.cells.size(); ++cell)
      for (const Part &part : ModalBasis::of(mesh.solid(cell), complete_degree).parts)
        modes->entities_of_cells[cell].push_back(meet(cell, part));
    number_modes();
    find_clusters();
    number_nodes();
    modes->witnesses.assign(entities.size(), ModeMap::none);
    for (std::size_t i = 0; i < partition.n_owned; ++i)
      add_slots(i);
    for (std::vector<std::uint32_t> &list : modes->entities_of_cells)
      list.erase(std::remove_if(list.begin(), list.end(),
                                [&](const std::uint32_t i) { return entities[i].n_modes() == 0; }),
                 list.end());
    dofs.modes = modes;
    dofs.color_chunks();
    return std::move(dofs);
  }

private:
  unsigned int degree_of(const unsigned int cell) const { return mesh.degrees[cell] + more; }
  const ModalBasis &basis_of(const unsigned int cell) const
  {
    return ModalBasis::of(mesh.solid(cell), degree_of(cell));
  }

  Vertices vertices_of(const unsigned int cell, const Part &part) const
  {
    Vertices vertices;
    for (std::size_t i = 0; i < 4; ++i)
      vertices[i] = mesh.cells[cell][part.corners[std::min(i, part.corners.size() - 1)]];
    return vertices;
  }

  std::uint32_t find(const unsigned int cell, const Part &part)
  {
    const Vertices vertices = vertices_of(cell, part);
    if (part.corners.size() == 1)
      return vertices[0];
    const auto [entry, is_new] = numbers.emplace(without_repeats(vertices), entities.size());
    if (is_new)
      entities.emplace_back();
    return entry->second;
  }

  /// Any cell may be the source of an entity, because fit() gives the lower modes of a higher
  /// degree too.
  std::uint32_t meet(const unsigned int cell, const Part &part)
  {
    const std::uint32_t number = find(cell, part);
    SharedPart &entity = entities[number];
    if (entity.source == ModeMap::none)
      entity = {static_cast<unsigned int>(part.corners.size()), degree_of(cell), cell,
                vertices_of(cell, part)};
    entity.degree = std::min(entity.degree, degree_of(cell));
    return number;
  }

  void number_modes()
  {
    modes->n_vertices = mesh.vertices.size();
    modes->entity_starts = {0};
    for (const SharedPart &entity : entities)
      modes->entity_starts.push_back(modes->entity_starts.back() + entity.n_modes());
    modes->n_modes = modes->entity_starts.back();
    for (unsigned int cell = 0; cell < mesh.cells.size(); ++cell)
    {
      first_inner.push_back(std::exchange(modes->n_modes, modes->n_modes + basis_of(cell).n_inner));
      first_value.push_back(
        std::exchange(modes->n_values, modes->n_values + power(degree_of(cell) + 1, 3)));
      dofs.degree = std::max(dofs.degree, degree_of(cell));
    }
  }

  void find_clusters()
  {
    boost::disjoint_sets_with_storage<> sets(mesh.vertices.size());
    std::vector<std::tuple<double, unsigned int, unsigned int>> edges;
    for (const CoarseMesh::Cell &cell : mesh.cells)
    {
      edges.clear();
      for (const EdgeGroup &group : edge_groups(solid_of(cell)))
        for (const auto &[from, to] : group.edges)
          edges.emplace_back(length(mesh.vertices[cell[from]] - mesh.vertices[cell[to]]),
                             cell[from], cell[to]);
      const double longest = std::get<0>(*std::max_element(edges.begin(), edges.end()));
      for (const auto &[size, from, to] : edges)
        if (size < short_edge * longest)
          sets.union_set(from, to);
    }
    std::unordered_map<FaceKey, std::uint32_t, boost::hash<FaceKey>> known;
    for (const SharedPart &entity : entities)
    {
      FaceKey key = entity.vertices;
      for (unsigned int &vertex : key)
        vertex = sets.find_set(vertex);
      key = without_repeats(key);
      modes->clusters.push_back(
        key.front() == key.back() ? 0 : known.emplace(key, known.size() + 1).first->second);
    }
  }

  void number_nodes()
  {
    std::map<const ModalBasis *, std::vector<DofIndex>> known;
    const auto nodes_of = [&](const unsigned int cell) -> const std::vector<DofIndex> &
    {
      std::vector<DofIndex> &nodes = known[&basis_of(cell)];
      return nodes.empty() ? nodes = distinct_nodes(mesh.solid(cell), degree_of(cell)) : nodes;
    };
    std::vector<dealii::types::global_dof_index> firsts(mesh.cells.size());
    dealii::types::global_dof_index total = 0;
    for (const unsigned int cell : partition.order)
      firsts[cell] = std::exchange(total, total + nodes_of(cell).back() + 1);
    dealii::IndexSet owned(total), ghosts(total);
    for (std::size_t i = 0; i < partition.cells.size(); ++i)
    {
      const unsigned int cell = partition.cells[i];
      (i < partition.n_owned ? owned : ghosts)
        .add_range(firsts[cell], firsts[cell] + nodes_of(cell).back() + 1);
    }
    using dealii::Utilities::MPI::Partitioner;
    dofs.partitioner = ranks::count() == 1
                         ? std::make_shared<Partitioner>(total)
                         : std::make_shared<Partitioner>(owned, ghosts, ranks::communicator());
    dofs.n_owned_cells = partition.n_owned;
    dofs.per_cell = power(dofs.degree + 1, 3);
    dofs.starts = {0};
    for (const unsigned int cell : partition.cells)
    {
      const DofIndex first = dofs.partitioner->global_to_local(firsts[cell]);
      for (const DofIndex node : nodes_of(cell))
        dofs.indices.push_back(first + node);
      dofs.starts.push_back(dofs.indices.size());
      dofs.degrees.push_back(degree_of(cell));
    }
  }

  /// The place of a mode among those of its entity and its sign there, or nothing if the entity
  /// lacks it. `seen` has the corners of the part that are the first three of the entity.
  static std::optional<std::pair<unsigned int, bool>>
  place_in(const SharedPart &entity, const Part &part, const Part::Mode &mode,
           const std::array<unsigned int, 3> &seen)
  {
    auto [i, j] = mode.members;
    if (entity.n_corners == 1)
      return std::pair(0U, false);
    if ((part.is_triangle ? i + j : std::max(i, j)) > entity.degree)
      return std::nullopt;
    if (part.is_triangle)
      return std::pair((i + j - 2) * (i + j - 3) / 2 + i - 2,
                       seen[0] == 1 && seen[1] == 0 && i % 2 == 1);
    // A bubble of odd degree changes its sign with its direction.
    const bool is_negative = ((seen[0] & i) ^ ((seen[0] >> 1U) & j)) % 2 == 1;
    if (entity.n_corners == 2)
      return std::pair(i - 2, is_negative);
    if ((seen[0] ^ seen[1]) == 2)
      std::swap(i, j);
    return std::pair((i - 2) * (entity.degree - 1) + j - 2, is_negative);
  }

  void add_slots(const std::size_t local)
  {
    const unsigned int cell = partition.cells[local];
    const ModalBasis &basis = basis_of(cell);
    const std::size_t first = modes->slots.size();
    modes->cells.push_back({&basis, first, {}, first_value[cell]});
    modes->slots.resize(first + basis.n_modes);
    for (unsigned int i = 0; i < basis.n_inner; ++i)
      modes->slots[first + i] = {static_cast<std::uint32_t>(first_inner[cell] + i), 1, true};
    for (unsigned int number = 0; number < basis.parts.size(); ++number)
    {
      const Part &part = basis.parts[number];
      const std::uint32_t index = find(cell, part);
      const SharedPart &entity = entities[index];
      const Vertices own = vertices_of(cell, part);
      std::array<unsigned int, 3> seen{};
      for (unsigned int i = 0; i < 3; ++i)
        seen[i] = std::find(own.begin(), own.end(), entity.vertices[i]) - own.begin();
      if (part.is_triangle && seen[2] != 2)
        modes->cells.back().turns.push_back(&basis.turn(number, seen));
      if (entity.source == cell)
        modes->witnesses[index] = dofs.on(local)[part.node];
      for (const Part::Mode &mode : part.modes)
        if (const auto place = place_in(entity, part, mode, seen))
          modes->slots[first + mode.number] = {modes->entity_starts[index] + place->first,
                                               static_cast<std::int8_t>(place->second ? -1 : 1),
                                               entity.source == cell};
    }
  }

  const CoarseMesh &mesh;
  const Partition &partition;
  unsigned int more;
  std::vector<SharedPart> entities;
  std::unordered_map<FaceKey, std::uint32_t, boost::hash<FaceKey>> numbers;
  std::vector<std::size_t> first_inner, first_value;
  std::shared_ptr<ModeMap> modes = std::make_shared<ModeMap>();
  DofMap dofs;
};
} // namespace

DofMap ModeMap::number(const CoarseMesh &mesh, const Partition &partition, const unsigned int more,
                       const std::set<BoundaryId> &leading)
{
  return ModeNumbering(mesh, partition, more).run(leading);
}
} // namespace fixfem
