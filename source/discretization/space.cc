#include <fixfem/base/assertion.h>
#include <fixfem/base/ranks.h>
#include <fixfem/discretization/space.h>

namespace fixfem
{
struct Space::Family
{
  std::vector<Space> alone, views;
};

Space Space::of_system(std::vector<Space> alone)
{
  const auto n = static_cast<unsigned int>(alone.size());
  auto all = std::make_shared<DofMap>(alone[0].dofs.with_components(n));
  for (unsigned int k = 0; k < n; ++k)
    for (const DofIndex dof : alone[k].dofs.fixed)
      all->fixed.push_back(n * dof + k);

  const auto made = std::make_shared<Family>(Family{std::move(alone), {}});
  made->views.reserve(n);
  for (unsigned int k = 0; k < n; ++k)
  {
    Space &view =
      made->views.emplace_back(Space(made->alone[k], made->alone[k].dofs.as_component(k, n, all)));
    view.species = k;
    view.family = made.get();
  }
  Space result = made->views[0];
  result.owned_family = made;
  return result;
}

Space Space::on(const FlatMesh &copy) const
{
  std::vector<Space> copies;
  for (unsigned int k = 0; k < n_species(); ++k)
    copies.emplace_back(copy, degree, n_points, of_species(k).alone().dofs);
  return is_system() ? of_system(std::move(copies)) : std::move(copies[0]);
}

unsigned int Space::n_species() const
{
  return family == nullptr ? 1 : static_cast<unsigned int>(family->views.size());
}

const Space &Space::of_species(const unsigned int k) const
{
  FIXFEM_ASSERT(k < n_species());
  return family == nullptr ? *this : family->views[k];
}

const Space &Space::alone() const
{
  return family == nullptr ? *this : family->alone[species];
}

Vector Space::part_of(const Vector &all) const
{
  FIXFEM_ASSERT(all.size() == dofs.n_global());
  Vector part = alone().dofs.make_vector();
  for (std::size_t i = 0, n = n_species(), size = part.locally_owned_size(); i < size; ++i)
    part.begin()[i] = all.begin()[n * i + species];
  return part;
}

void Space::set_part(const Vector &part, Vector &all) const
{
  FIXFEM_ASSERT(all.size() == dofs.n_global() && all.size() == n_species() * part.size());
  for (std::size_t i = 0, n = n_species(), size = part.locally_owned_size(); i < size; ++i)
    all.begin()[n * i + species] = part.begin()[i];
}

std::vector<Vector> split_species(const Space &space, const Vector &all)
{
  std::vector<Vector> parts(space.n_species());
  for (unsigned int k = 0; k < parts.size(); ++k)
    space.of_species(k).part_of(all).swap(parts[k]);
  return parts;
}

Vector join_species(const Space &space, const std::vector<Vector> &parts)
{
  Vector all = space.dofs.make_vector();
  for (unsigned int k = 0; k < parts.size(); ++k)
    space.of_species(k).set_part(parts[k], all);
  return all;
}

void carry_by_species(const std::function<const Space &()> &space,
                      const std::vector<Vector *> &functions,
                      const std::function<void(const std::vector<Vector *> &)> &carry)
{
  if (!space().is_system())
    return carry(functions);
  std::vector<std::vector<Vector>> parts(functions.size());
  std::vector<Vector *> each;
  for (std::size_t i = 0; i < functions.size(); ++i)
    for (Vector &part : parts[i] = split_species(space(), *functions[i]))
      each.push_back(&part);
  carry(each);
  for (std::size_t i = 0; i < functions.size(); ++i)
  {
    join_species(space(), parts[i]).swap(*functions[i]);
    functions[i]->update_ghost_values();
  }
}

void scale_species(Vector &all, const std::vector<double> &factors)
{
  const std::size_t n = factors.size(),
                    size = all.locally_owned_size() + all.get_partitioner()->n_ghost_indices();
  for (std::size_t k = 0; k < n; ++k)
    for (std::size_t i = k; i < size; i += n)
      all.begin()[i] *= factors[k];
}

std::vector<double> species_magnitudes(const Vector &all, const unsigned int n)
{
  std::vector<double> largest(n);
  for (std::size_t k = 0, size = all.locally_owned_size(); k < n; ++k)
    for (std::size_t i = k; i < size; i += n)
      largest[k] =
        std::max(largest[k], std::isnan(all.begin()[i]) ? infinity : std::abs(all.begin()[i]));
  ranks::max(largest);
  return largest;
}
} // namespace fixfem
