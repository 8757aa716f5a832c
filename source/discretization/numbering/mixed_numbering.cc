#include <fixfem/base/communicator.h>
#include <fixfem/base/limits.h>
#include <fixfem/base/polynomials.h>
#include <fixfem/discretization/numbering/dealii_numbering.h>
#include <fixfem/discretization/numbering/mixed_numbering.h>

#include <numeric>

namespace fixfem
{
namespace
{
using Global = dealii::types::global_dof_index;
using Index = std::array<unsigned int, 3>;

/// An entity as a cell sees it. In each direction it lies at the lower end (0), between the ends
/// (1) or at the upper end (2).
struct Part
{
  Part(const std::size_t cell, const unsigned int code)
    : cell(cell), digits{code % 3, code / 3 % 3, code / 9}
  {
  }

  unsigned int code() const { return digits[0] + 3 * digits[1] + 9 * digits[2]; }
  unsigned int dimension() const { return std::count(digits.begin(), digits.end(), 1U); }
  /// Whether another part of the cell is this one or lies on its boundary.
  bool holds(const Part &other) const
  {
    return std::equal(digits.begin(), digits.end(), other.digits.begin(),
                      [](const unsigned int a, const unsigned int b) { return a == 1 || a == b; });
  }

  std::size_t cell;
  Index digits;
};

struct Entity
{
  /// Bit p is set if one of its cells has the degree p.
  unsigned int sets = 0;
  /// The degree of the functions on it.
  unsigned int degree = 0;
  unsigned int dimension = 0;
  /// The number of its first node.
  Global first = 0;

  unsigned int lowest_set() const { return __builtin_ctz(sets); }
  bool has_set(const unsigned int p) const { return ((sets >> p) & 1U) != 0; }
  /// The nodes in the sets below a degree. A vertex has one node for all sets.
  std::size_t nodes_below(const unsigned int p) const
  {
    std::size_t count = 0;
    for (unsigned int q = 2; q < p && dimension > 0; ++q)
      count += has_set(q) ? power(q - 1, dimension) : 0;
    return count;
  }
  std::size_t n_nodes() const { return dimension == 0 ? 1 : nodes_below(32 - __builtin_clz(sets)); }
};

class Numbering
{
public:
  Numbering(const FlatMesh &mesh, const DofMap &map, std::vector<std::uint8_t> degrees)
    : mesh(mesh), map(map), n_parts(map.per_cell), entities(map.n_local())
  {
    result.degrees = std::move(degrees);
  }

  DofMap run()
  {
    find_sets();
    find_degrees();
    const dealii::IndexSet relevant = number_nodes();
    list_cells();
    constraints.reinit(relevant);
    std::vector<bool> is_done(entities.size());
    const auto is_new = [&](const Part &part)
    { return !is_done[number_of(part)] && (is_done[number_of(part)] = true); };
    for_hanging_parts(
      [&](const Part &fine, const Part &coarse, const auto &to_coarse)
      {
        if (is_new(fine))
          constrain(fine, coarse, to_coarse);
      });
    for (std::size_t cell = 0; cell < result.degrees.size(); ++cell)
      for (unsigned int code = 0; code < n_parts; ++code)
        if (const Part part(cell, code);
            is_new(part) && part.dimension() > 0 && entity(part).sets != 1U << entity(part).degree)
          constrain(part, part, [](const Position &reference) { return reference; });
    store_constraints(constraints, result);
    result.color_chunks();
    return std::move(result);
  }

private:
  DofIndex number_of(const Part &part) const { return map.on(part.cell)[part.code()]; }
  Entity &entity(const Part &part) { return entities[number_of(part)]; }

  /// Gives a member of each ghost entity the value that its owner has.
  template <typename Member>
  void share(Member Entity::*member, const bool takes_least = false)
  {
    if (map.partitioner->n_mpi_processes() == 1)
      return;
    Vector values = map.make_vector();
    for (std::size_t i = 0; i < (takes_least ? entities.size() : map.n_owned()); ++i)
      values.begin()[i] = entities[i].*member;
    if (takes_least)
      values.compress(dealii::VectorOperation::min);
    values.update_ghost_values();
    for (std::size_t i = 0; i < entities.size(); ++i)
      entities[i].*member = static_cast<Member>(values.begin()[i]);
  }

  /// The owner of an entity sees all its cells.
  void find_sets()
  {
    for (std::size_t cell = 0; cell < result.degrees.size(); ++cell)
      for (unsigned int code = 0; code < n_parts; ++code)
      {
        const Part part(cell, code);
        entity(part).sets |= 1U << result.degrees[cell];
        entity(part).dimension = part.dimension();
      }
    share(&Entity::sets);
  }

  /// Calls `visit(fine, coarse, to_coarse)` for each entity that lies inside a larger one.
  /// `to_coarse` takes reference points on it from the one cell to the other.
  template <typename Visit>
  void for_hanging_parts(const Visit &visit) const
  {
    for (const std::vector<FlatMesh::Faces> *groups : {&mesh.faces, &mesh.ghost_faces})
      for (const FlatMesh::Faces &faces : *groups)
      {
        const auto to_coarse = [&](const Position &reference)
        {
          Position point = faces.corners_in_other[0];
          for (unsigned int k = 0, j = 1; k < mesh.dim; ++k)
            if (k != faces.face / 2)
              point =
                point + reference[k] * (faces.corners_in_other[j++] - faces.corners_in_other[0]);
          return point;
        };
        for (unsigned int code = 0; code < n_parts && mesh.is_hanging(faces); ++code)
        {
          Part fine(0, code), coarse = fine;
          const Position centre =
            to_coarse({0.5 * fine.digits[0], 0.5 * fine.digits[1], 0.5 * fine.digits[2]});
          std::transform(centre.begin(), centre.end(), coarse.digits.begin(),
                         [](const double t) { return t == 0   ? 0
                                                     : t == 1 ? 2
                                                              : 1; });
          if (fine.digits[faces.face / 2] != 2 * (faces.face % 2) || coarse.dimension() == 0)
            continue;
          for (std::size_t i = 0; i < faces.cells.size(); ++i)
          {
            fine.cell = faces.cells[i];
            coarse.cell = faces.others[i];
            visit(fine, coarse, to_coarse);
          }
        }
      }
  }

  void find_degrees()
  {
    for (Entity &each : entities)
      each.degree = each.lowest_set();
    for_hanging_parts(
      [&](const Part &fine, const Part &coarse, const auto &)
      {
        for (unsigned int code = 0; code < n_parts && fine.dimension() > 0; ++code)
          if (const Part part(coarse.cell, code); coarse.holds(part))
            entity(part).degree = std::min(entity(part).degree, entity(fine).lowest_set());
      });
    share(&Entity::degree, true);
  }

  /// Numbers the nodes as the owned cells meet them. Returns all that this rank knows.
  dealii::IndexSet number_nodes()
  {
    std::vector<double> counts(ranks::count());
    for (std::size_t i = 0; i < map.n_owned(); ++i)
      counts[ranks::index()] += static_cast<double>(entities[i].n_nodes());
    ranks::sum(counts);
    const auto first = static_cast<Global>(
                 std::accumulate(counts.begin(), counts.begin() + ranks::index(), 0.)),
               total = static_cast<Global>(std::accumulate(counts.begin(), counts.end(), 0.));
    Global next = first;
    std::vector<bool> is_numbered(map.n_owned());
    for (std::size_t i = 0; i < mesh.n_owned * n_parts; ++i)
      if (const DofIndex number = map.indices[i]; number < map.n_owned() && !is_numbered[number])
      {
        is_numbered[number] = true;
        entities[number].first = std::exchange(next, next + entities[number].n_nodes());
      }
    share(&Entity::first);

    dealii::IndexSet owned(total);
    owned.add_range(first, next);
    dealii::IndexSet relevant = owned;
    for (std::size_t i = map.n_owned(); i < entities.size(); ++i)
      relevant.add_range(entities[i].first, entities[i].first + entities[i].n_nodes());
    relevant.compress();
    using dealii::Utilities::MPI::Partitioner;
    result.partitioner = ranks::count() == 1
                           ? std::make_shared<Partitioner>(total)
                           : std::make_shared<Partitioner>(owned, relevant, ranks::communicator());
    return relevant;
  }

  /// How all cells count the nodes of an entity: from its vertex with the lowest number, and first
  /// towards the lower of that one's neighbours.
  struct Orientation
  {
    std::array<bool, 3> is_reversed{};
    Index rank{};
  };

  Orientation orientation(const Part &part) const
  {
    Index axes{};
    unsigned int n = 0;
    Orientation found;
    for (unsigned int k = 0; k < mesh.dim; ++k)
      if (part.digits[k] == 1)
      {
        found.rank[k] = n;
        axes[n++] = k;
      }
    if (n == 0 || n == mesh.dim)
      return found;
    std::array<Global, 4> vertices{};
    for (unsigned int corner = 0; corner < 1U << n; ++corner)
    {
      Part vertex = part;
      for (unsigned int j = 0; j < n; ++j)
        vertex.digits[axes[j]] = 2 * ((corner >> j) & 1U);
      vertices[corner] = map.partitioner->local_to_global(number_of(vertex));
    }
    const std::size_t origin =
      std::min_element(vertices.begin(), vertices.begin() + (1U << n)) - vertices.begin();
    for (unsigned int j = 0; j < n; ++j)
      found.is_reversed[axes[j]] = ((origin >> j) & 1U) != 0;
    if (n == 2 && vertices[origin ^ 2U] < vertices[origin ^ 1U])
      std::swap(found.rank[axes[0]], found.rank[axes[1]]);
    return found;
  }

  /// Calls `visit(index, number)` for the nodes of one set. `index` is the place that the node has
  /// in each direction, if the cell has that degree.
  template <typename Visit>
  void for_nodes(const Part &part, const unsigned int p, const Visit &visit)
  {
    const Orientation turned = orientation(part);
    const Global first = entity(part).first + entity(part).nodes_below(p);
    for (std::size_t node = 0, n = power(p - 1, part.dimension()); node < n; ++node)
    {
      Index index{};
      for (unsigned int k = 0; k < mesh.dim; ++k)
        if (part.digits[k] != 1)
          index[k] = part.digits[k] / 2 * p;
        else
        {
          const unsigned int step = 1 + node / power(p - 1, turned.rank[k]) % (p - 1);
          index[k] = turned.is_reversed[k] ? p - step : step;
        }
      visit(index, first + node);
    }
  }

  static std::size_t flat_index(const Index &index, const unsigned int p)
  {
    return index[0] + (p + 1) * (index[1] + std::size_t(p + 1) * index[2]);
  }

  void list_cells()
  {
    result.n_owned_cells = mesh.n_owned;
    result.starts = {0};
    for (const unsigned int p : result.degrees)
    {
      result.starts.push_back(result.starts.back() + power(p + 1, mesh.dim));
      result.degree = std::max(result.degree, p);
    }
    result.degree = static_cast<unsigned int>(ranks::max(result.degree));
    result.per_cell = power(result.degree + 1, mesh.dim);
    result.indices.resize(result.starts.back());
    for (std::size_t cell = 0; cell < result.degrees.size(); ++cell)
      for (unsigned int code = 0, p = result.degrees[cell]; code < n_parts; ++code)
        for_nodes({cell, code}, p,
                  [&](const Index &index, const Global number)
                  {
                    result.indices[result.starts[cell] + flat_index(index, p)] =
                      result.partitioner->global_to_local(number);
                  });
  }

  /// Makes the nodes of `part` take the values of the polynomial on `source`, which is that part or
  /// holds it. The nodes that define the polynomial stay free.
  template <typename Map>
  void constrain(const Part &part, const Part &source, const Map &to_source)
  {
    const unsigned int set = entity(source).lowest_set(), degree = entity(source).degree;
    std::vector<Global> closure(power(set + 1, mesh.dim));
    for (unsigned int code = 0; code < n_parts; ++code)
      if (const Part other(source.cell, code); source.holds(other))
        for_nodes(other, set,
                  [&](const Index &index, const Global number)
                  { closure[flat_index(index, set)] = number; });

    const Orientation turned = orientation(source);
    std::array<std::vector<unsigned int>, 3> chosen;
    std::array<std::vector<double>, 3> places, weights;
    for (unsigned int k = 0; k < 3; ++k)
      for (unsigned int j = 0; j <= (source.digits[k] == 1 ? degree : 0); ++j)
      {
        const unsigned int nearest = (2 * j * set + degree) / (2 * degree);
        chosen[k].push_back(source.digits[k] != 1   ? source.digits[k] / 2 * set
                            : turned.is_reversed[k] ? set - nearest
                                                    : nearest);
        places[k].push_back(lobatto_rule(set).points[chosen[k].back()]);
        weights[k].push_back(0);
      }

    std::vector<std::pair<Global, double>> entries;
    const auto add_row = [&](const Position &reference, const Global number)
    {
      for (unsigned int k = 0; k < 3; ++k)
        for (std::size_t j = 0; j < places[k].size(); ++j)
          weights[k][j] = lagrange(places[k], j, reference[k])[0];
      entries.clear();
      for (std::size_t z = 0; z < chosen[2].size(); ++z)
        for (std::size_t y = 0; y < chosen[1].size(); ++y)
          for (std::size_t x = 0; x < chosen[0].size(); ++x)
            if (const double weight = weights[0][x] * weights[1][y] * weights[2][z];
                std::abs(weight) > 1e-15)
              entries.emplace_back(
                closure[flat_index({chosen[0][x], chosen[1][y], chosen[2][z]}, set)], weight);
      if (std::any_of(entries.begin(), entries.end(),
                      [&](const auto &entry) { return entry.first == number; }))
        return;
      constraints.add_line(number);
      constraints.add_entries(number, entries);
    };
    for (unsigned int p = 1; p <= limits::richer_degree; ++p)
      if (part.dimension() == 0 ? p == 1 : entity(part).has_set(p))
      {
        const std::vector<double> &line = lobatto_rule(p).points;
        for_nodes(part, p,
                  [&](const Index &index, const Global number) {
                    add_row(to_source({line[index[0]], line[index[1]], line[index[2]]}), number);
                  });
      }
  }

  const FlatMesh &mesh;
  const DofMap &map;
  unsigned int n_parts;
  std::vector<Entity> entities;
  dealii::AffineConstraints<double> constraints;
  DofMap result;
};
} // namespace

DofMap number_mixed_degrees(const FlatMesh &mesh, const DofMap &entities,
                            std::vector<std::uint8_t> degrees)
{
  return Numbering(mesh, entities, std::move(degrees)).run();
}
} // namespace fixfem
