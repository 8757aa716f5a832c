#include <fixfem/base/communicator.h>
#include <fixfem/base/polynomials.h>
#include <fixfem/discretization/numbering/periodic_entities.h>

#include <numeric>

namespace fixfem
{
namespace
{
using Pairs = std::vector<std::pair<DofIndex, DofIndex>>;
using Global = dealii::types::global_dof_index;

constexpr double unknown = 1e300;

struct Links
{
  /// Entities that are one and the same.
  Pairs equal;
  /// In 3D, each edge with an edge that it is half of. Two cells that touch in such an edge alone
  /// may have no other link.
  Pairs halves;
};

Links find_links(const FlatMesh &mesh, const DofMap &entities)
{
  Links links;
  for (const std::vector<FlatMesh::Faces> *groups : {&mesh.faces, &mesh.ghost_faces})
    for (const FlatMesh::Faces &faces : *groups)
      for (unsigned int code = 0; code < entities.per_cell; ++code)
      {
        Position image = faces.corners_in_other[0];
        unsigned int dimension = 0, other_dimension = 0, other_code = 0;
        for (unsigned int k = 0, j = 1; k < mesh.dim; ++k)
          if (const std::size_t digit = code / power(3, k) % 3; k != faces.face / 2)
          {
            image = image + 0.5 * static_cast<double>(digit) *
                              (faces.corners_in_other[j++] - faces.corners_in_other[0]);
            dimension += digit % 2;
          }
        for (unsigned int k = 0; k < mesh.dim; ++k)
        {
          const unsigned int digit = image[k] == 0 ? 0 : image[k] == 1 ? 2 : 1;
          other_code += digit * power(3, k);
          other_dimension += digit % 2;
        }
        const bool is_equal =
                     length(faces.shift) > 0 && (!mesh.is_hanging(faces) || other_dimension == 0),
                   is_half = mesh.dim == 3 && mesh.is_hanging(faces) && dimension == 1 &&
                             other_dimension == 1;
        if (code / power(3, faces.face / 2) % 3 == 2 * (faces.face % 2) && (is_equal || is_half))
          for (std::size_t i = 0; i < faces.cells.size(); ++i)
            (is_equal ? links.equal : links.halves)
              .emplace_back(entities.on(faces.cells[i])[code],
                            entities.on(faces.others[i])[other_code]);
      }
  return links;
}

/// Gives each entity the least label among those that it is linked with, on any rank.
void spread_least(const Links &links, const DofMap &entities, std::vector<double> &labels)
{
  std::vector<double> wholes(labels.size(), unknown);
  for (bool has_changed = true; ranks::any(std::exchange(has_changed, false));)
  {
    const auto level = [&](double &a, double &b)
    {
      has_changed = has_changed || a != b;
      a = b = std::min(a, b);
    };
    for (const auto &[first, second] : links.equal)
    {
      level(labels[first], labels[second]);
      level(wholes[first], wholes[second]);
    }
    for (const auto &[half, whole] : links.halves)
      level(wholes[half], labels[whole]);
    for (std::vector<double> *const list : {&labels, &wholes})
      if (entities.partitioner->n_mpi_processes() > 1)
      {
        Vector shared = entities.make_vector();
        std::copy(list->begin(), list->end(), shared.begin());
        shared.compress(dealii::VectorOperation::min);
        shared.update_ghost_values();
        for (std::size_t i = 0; i < list->size(); ++i)
          level((*list)[i], shared.begin()[i]);
      }
  }
}
} // namespace

DofMap glue_periodic_entities(const FlatMesh &mesh, const DofMap &entities)
{
  const Links links = find_links(mesh, entities);
  std::vector<double> labels(entities.n_local()), numbers(labels.size(), unknown);
  for (DofIndex i = 0; i < labels.size(); ++i)
    labels[i] = entities.partitioner->local_to_global(i);
  spread_least(links, entities, labels);

  // The entities that have kept their label are numbered anew, and pass their numbers on.
  const auto is_kept = [&](const DofIndex i)
  { return labels[i] == entities.partitioner->local_to_global(i); };
  std::vector<double> counts(ranks::count());
  for (DofIndex i = 0; i < entities.n_owned(); ++i)
    counts[ranks::index()] += is_kept(i) ? 1 : 0;
  ranks::sum(counts);
  const auto first = static_cast<Global>(
               std::accumulate(counts.begin(), counts.begin() + ranks::index(), 0.)),
             total = static_cast<Global>(std::accumulate(counts.begin(), counts.end(), 0.));
  Global next = first;
  for (DofIndex i = 0; i < entities.n_owned(); ++i)
    if (is_kept(i))
      numbers[i] = next++;
  spread_least(links, entities, numbers);

  using dealii::Utilities::MPI::Partitioner;
  DofMap glued = entities;
  if (ranks::count() == 1)
    glued.partitioner = std::make_shared<Partitioner>(total);
  else
  {
    dealii::IndexSet owned(total), relevant(total);
    owned.add_range(first, next);
    const std::set<Global> known(numbers.begin(), numbers.end());
    relevant.add_indices(known.begin(), known.end());
    glued.partitioner = std::make_shared<Partitioner>(owned, relevant, ranks::communicator());
  }
  for (DofIndex &index : glued.indices)
    index = glued.partitioner->global_to_local(static_cast<Global>(numbers[index]));
  return glued;
}
} // namespace fixfem
