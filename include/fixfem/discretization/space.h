#pragma once

#include <fixfem/discretization/kernels/basis.h>
#include <fixfem/discretization/numbering/dof_map.h>

namespace fixfem
{
/// The Lagrange element of one degree on a mesh, with the quadrature of the residual.
struct Element
{
  Element(const FlatMesh &mesh, const unsigned int degree, const unsigned int n_points)
    : mesh(mesh), degree(degree), tables(make_tables(n_points)), in_cells(tables->in_cells),
      on_faces(tables->on_faces)
  {
  }

  Tabulation tabulate_in_cells(const unsigned int n) const
  {
    return {mesh, degree, Points::in_cell(mesh.shape, mesh.dim, n)};
  }
  Tabulation tabulate_on_face(const unsigned int face, const unsigned int n) const
  {
    return {mesh, degree, Points::on_face(mesh.shape, mesh.dim, face, n)};
  }
  Tabulation tabulate_at_nodes() const
  {
    return {mesh, degree, Points::nodes(mesh.shape, mesh.dim, degree)};
  }

  const FlatMesh &mesh;
  unsigned int degree;

private:
  /// Copies share them.
  struct Tables
  {
    Tabulation in_cells;
    std::vector<Tabulation> on_faces;
  };

  std::shared_ptr<const Tables> make_tables(const unsigned int n_points) const
  {
    auto made = std::make_shared<Tables>(Tables{tabulate_in_cells(n_points), {}});
    for (unsigned int face = 0; face < n_faces(mesh.shape, mesh.dim); ++face)
      made->on_faces.push_back(tabulate_on_face(face, degree + 2));
    return made;
  }

  std::shared_ptr<const Tables> tables;

public:
  const Tabulation &in_cells;
  const std::vector<Tabulation> &on_faces;
};

/// The continuous functions that are polynomials in each cell. As an Element, it is the one of the
/// highest degree. That can evaluate a function in any cell, but integrals against the shape
/// functions need the cell's own element.
///
/// All species of a system share the cells and the elements, and one vector. Each has a Space that
/// reads and writes its own entries of that vector, so what works on one equation works on a
/// species. The space of the system itself has the members of the first.
struct Space : Element
{
  /// A cell of the highest degree has `n_points` Gauss points in each direction.
  Space(const FlatMesh &mesh, const unsigned int degree, const unsigned int n_points, DofMap given)
    : Element(mesh, degree, n_points), dofs(std::move(given)), lower(degree), n_points(n_points)
  {
    for (const unsigned int own : dofs.degrees)
      if (own < degree && !lower[own])
        lower[own].emplace(mesh, own, own + n_points - degree);
  }

  const Element &element(const std::size_t cell) const
  {
    return dofs.degree_of(cell) == degree ? static_cast<const Element &>(*this)
                                          : *lower[dofs.degree_of(cell)];
  }
  const Element &element(const FlatMesh::Wall &wall) const { return element(wall.cells[0]); }
  const Tabulation &on_wall(const FlatMesh::Wall &wall) const
  {
    return element(wall).on_faces[wall.face];
  }

  DofMap dofs;
  /// By degree, the other elements that occur on this rank.
  std::vector<std::optional<Element>> lower;
  unsigned int n_points;

  struct Family;

  /// That of a system. `alone` has the space of each species as a single unknown.
  static Space of_system(std::vector<Space> alone);

  /// The same space on a copy of its mesh.
  Space on(const FlatMesh &copy) const;

  bool is_system() const { return owned_family != nullptr; }
  unsigned int n_species() const;
  const Space &of_species(unsigned int k) const;

  /// The space for vectors that hold this species alone.
  const Space &alone() const;

  /// Such a vector, from one of all species; and the reverse, which leaves the others as they are.
  Vector part_of(const Vector &all) const;
  void set_part(const Vector &part, Vector &all) const;

  /// Its number.
  unsigned int species = 0;

private:
  Space(const Space &like, DofMap given)
    : Element(like), dofs(std::move(given)), lower(like.lower), n_points(like.n_points)
  {
  }

  const Family *family = nullptr;
  std::shared_ptr<const Family> owned_family;
};

/// The vectors of the single species, and the reverse. The ghost entries of the results are not
/// set.
std::vector<Vector> split_species(const Space &space, const Vector &all);
Vector join_species(const Space &space, const std::vector<Vector> &parts);

/// Carries some vectors to another space, species by species. `carry` gets those of the single
/// species, and replaces them. `space` is called before and after it.
void carry_by_species(const std::function<const Space &()> &space,
                      const std::vector<Vector *> &functions,
                      const std::function<void(const std::vector<Vector *> &)> &carry);

/// One item for each degree that occurs in a space.
template <typename Item>
class ByDegree
{
public:
  /// `make(element)` gives an item.
  template <typename Make>
  ByDegree(const Space &space, const Make &make) : dofs(&space.dofs), items(space.degree + 1)
  {
    items[space.degree].emplace(make(static_cast<const Element &>(space)));
    for (const std::optional<Element> &element : space.lower)
      if (element)
        items[element->degree].emplace(make(*element));
  }

  const Item &operator()(const std::size_t cell) const { return *items[dofs->degree_of(cell)]; }

private:
  const DofMap *dofs;
  std::vector<std::optional<Item>> items;
};

/// Calls `work` for the batches of the cells from `begin` to `end`, of the mesh or of a list.
template <typename Work>
void for_batches(const std::size_t begin, const std::size_t end, const Work &work,
                 const CellIndex *list = nullptr)
{
  for (std::size_t first = begin; first < end; first += lanes)
    work(Batch(first, end, list));
}

/// The same for this rank's cells at a wall.
template <typename Work>
void for_batches(const FlatMesh::Wall &wall, const Work &work)
{
  for_batches(0, wall.n_owned, work, wall.cells.data());
}

/// Multiplies each species of a vector by its factor. A vector of a single unknown takes none.
void scale_species(Vector &all, const std::vector<double> &factors);

/// The largest size of the entries of each of n species, on all ranks.
std::vector<double> species_magnitudes(const Vector &all, unsigned int n);
} // namespace fixfem
