#include <fixfem/base/errors.h>
#include <fixfem/base/ranks.h>
#include <fixfem/base/rounding.h>
#include <fixfem/base/text.h>
#include <fixfem/discretization/kernels/flux_values.h>
#include <fixfem/discretization/measures/point_values.h>
#include <fixfem/discretization/residual.h>
#include <fixfem/problem/limit.h>

#include <unordered_map>

namespace fixfem
{
namespace
{
/// The first entry that is not finite or is below `least`, or the size.
std::size_t find_fault(const Field &field, const double least = -infinity)
{
  double faults = 0;
#pragma omp simd reduction(+ : faults)
  for (std::size_t i = 0; i < field.size(); ++i)
    faults += field[i] > least && field[i] < infinity ? 0. : 1.;
  if (faults == 0)
    return field.size();
  return std::find_if(field.begin(), field.end(),
                      [&](const double v) { return !(v > least && v < infinity); }) -
         field.begin();
}

std::string describe_fault(const std::string &key, FluxValues &values, const Field &field)
{
  const std::size_t i = find_fault(field);
  if (i == values.size)
    return {};
  return values.problem.key(key) +
         (values.problem.has_manufactured_data() ? ", with the data that Exact solution adds,"
                                                 : "") +
         " is not finite at " + to_text(values.point(i), values.dim) + " with " +
         values.problem.symbol() + " = " + to_text(values.u[i]);
}

/// A value must lie above its bound, so this one lets zero pass and no negative number of any use.
constexpr double just_below_zero = -1e-300;

std::string describe_diffusion_fault(FluxValues &values)
{
  // A coefficient such as a = s may vanish where the gradient does, and any may in time.
  const bool quasilinear = values.equation.traits().is_quasilinear;
  const std::size_t i =
    find_fault(values.a, quasilinear || values.equation.traits().has_time ? just_below_zero : 0);
  if (i == values.size)
    return {};
  const Equation::Traits &traits = values.equation.traits();
  return values.problem.key("Diffusion") + " is not positive " +
         (traits.diffusion_is_matrix ? "definite " : "") + "and finite at " +
         to_text(values.point(i), values.dim) +
         (traits.diffusion_depends_on_u
            ? " with " + values.problem.symbol() + " = " + to_text(values.u[i])
            : "") +
         (quasilinear ? " with s = " + to_text(values.s[i]) : "");
}

void negate(Field &field)
{
  for (double &value : field)
    value = -value;
}

using WallOfNode = std::unordered_map<DofIndex, BoundaryId>;

/// In 3D a cell can touch a wall along an edge only, between richer cells. The nodes of that
/// edge are on no boundary face, but the ones that hang from them are. Gives their walls.
WallOfNode walls_of_masters(const DofMap::Hanging &hanging, const WallOfNode &on_faces)
{
  WallOfNode result;
  for (std::size_t i = 0; i < hanging.rows.size(); ++i)
    if (const auto row = on_faces.find(hanging.rows[i]); row != on_faces.end())
      for (std::size_t j = hanging.starts[i]; j < hanging.starts[i + 1]; ++j)
        if (on_faces.count(hanging.masters[j]) == 0 && std::abs(hanging.weights[j]) > 1e-10)
          result.emplace(hanging.masters[j], row->second);
  return result;
}

/// Calls `visit(wall, dof, point)` for the nodes on the Dirichlet walls, ghosts included.
/// `point()` computes where the node is.
template <typename Visit>
void for_dirichlet_nodes(const Problem &problem, const Space &space, const Visit &visit)
{
  const DofMap &dofs = space.dofs;
  const ByDegree<Tabulation> nodes(space, std::mem_fn(&Element::tabulate_at_nodes));
  const auto visit_node = [&](const BoundaryId wall, BatchValues &values, const Batch &batch,
                              const unsigned int lane, const unsigned int node)
  {
    const DofIndex dof = dofs.on(batch.cells[lane])[node];
    visit(wall, dof,
          [&]
          {
            values.reinit(batch);
            return Site(values.point(node * lanes + lane), space.mesh.region(batch.cells[lane]));
          });
    return dof;
  };

  WallOfNode on_faces;
  for (const FlatMesh::Wall &wall : space.mesh.walls)
    if (problem.equation.wall(wall.id).is_dirichlet)
    {
      BatchValues values(space.mesh, nodes(wall.cells[0]));
      const std::vector<unsigned int> on_face = values.tabulation.points.on(wall.face);
      for_batches(
        0, wall.cells.size(),
        [&](const Batch &batch)
        {
          for (const unsigned int node : on_face)
            for (unsigned int l = 0; l < batch.size; ++l)
              if (const DofIndex dof = visit_node(wall.id, values, batch, l, node);
                  space.mesh.dim == 3 && !dofs.hanging.rows.empty())
                on_faces[dof] = wall.id;
        },
        wall.cells.data());
    }

  const WallOfNode on_edges = walls_of_masters(dofs.hanging, on_faces);
  for (std::size_t cell = 0; cell < space.mesh.active_indices.size() && !on_edges.empty(); ++cell)
  {
    std::optional<BatchValues> values;
    for (unsigned int node = 0; node < dofs.on(cell).size; ++node)
      if (const auto found = on_edges.find(dofs.on(cell)[node]); found != on_edges.end())
        visit_node(found->second, values ? *values : values.emplace(space.mesh, nodes(cell)),
                   Batch(cell, cell + 1), 0, node);
  }
}

void throw_together(const std::string &fault)
{
  if (const std::string first = ranks::first_text(fault); !first.empty())
    throw Divergence(first);
}

void set_guess(const Problem &problem, const Space &space, Vector &u)
{
  const DofMap &dofs = space.dofs;
  std::vector<bool> is_fixed(dofs.n_local());
  for (const DofIndex i : dofs.fixed)
    is_fixed[i] = true;

  std::string fault;
  // Where degrees differ, an owned unknown may lie in ghost cells only.
  const std::size_t n_cells = dofs.degrees.empty() ? space.mesh.n_owned : dofs.degrees.size();
  const ByDegree<Tabulation> nodes(space, std::mem_fn(&Element::tabulate_at_nodes));
  for (std::size_t begin = 0, end = 0; begin < n_cells; begin = end)
  {
    while (end < n_cells && dofs.degree_of(end) == dofs.degree_of(begin))
      ++end;
    BatchValues values(space.mesh, nodes(begin));
    Field guess = values.field();
    for_batches(begin, end,
                [&](const Batch &batch)
                {
                  values.reinit(batch);
                  values.evaluate(problem.initial_guess, nullptr, guess);
                  for (std::size_t i = 0; i < values.size; ++i)
                    if (std::isnan(guess[i]))
                      guess[i] = value_or_limit(
                        problem.initial_guess,
                        Site(values.point(i), space.mesh.region(batch.cells[i % lanes])),
                        problem.domain.diameter(), problem.typical.height);
                  for (std::size_t i = 0; i < values.size; ++i)
                    if (const DofIndex dof = dofs.on(batch.cells[i % lanes])[i / lanes];
                        std::isfinite(guess[i]))
                      u.begin()[dof] = guess[i];
                    else if (!is_fixed[dof] && batch.cells[i % lanes] < space.mesh.n_owned)
                      fault = problem.key(problem.schedule ? "Initial value" : "Initial guess") +
                              " is not finite at " + to_text(values.point(i), values.dim);
                });
  }
  throw_together(fault);
}

void set_dirichlet_values(const Problem &problem, const Space &space, Vector &u)
{
  std::string fault;
  for_dirichlet_nodes(
    problem, space,
    [&](const BoundaryId wall, const DofIndex dof, const auto &point)
    {
      const std::optional<double> constant = problem.equation.wall(wall).constant_value;
      if (const double value =
            constant ? *constant : problem.equation.dirichlet_value(wall, point(), point().region);
          std::isfinite(value))
        u.begin()[dof] = value;
      else
        fault = problem.key(problem.has_manufactured_data() ? "Exact solution" : "Dirichlet") +
                " is not finite at " + to_text(point(), space.mesh.dim);
    });
  throw_together(fault);
}
} // namespace

struct Residual::Workspace
{
  /// Sets `source` to c rate - f, and returns the first fault unless there has been one.
  void evaluate(const Vector *const rate, std::string &fault)
  {
    const Equation &equation = values.equation;
    const Equation::Traits &traits = equation.traits();
    equation.source(values, source);
    if (fault.empty() && !traits.constant_diffusion)
      fault = describe_diffusion_fault(values);
    if (fault.empty())
      fault = describe_fault("Reaction", values, source);
    for (unsigned int k = 0; k < values.dim && fault.empty() && traits.has_drift; ++k)
      fault = describe_fault("Drift", values, values.flux[k]);
    if (rate == nullptr)
      return negate(source);
    rates.resize(values.size);
    capacities.resize(values.size, traits.constant_capacity.value_or(0));
    values.evaluate(values.space.dofs, *rate, &rates, nullptr);
    if (!traits.constant_capacity)
    {
      equation.capacity(values, capacities);
      if (const std::size_t i = find_fault(capacities, -rounding::tiny);
          i < values.size && fault.empty())
        fault = values.problem.key("Capacity") + " is negative or not finite at " +
                to_text(values.point(i), values.dim) + " with " + values.problem.symbol() + " = " +
                to_text(values.u[i]);
    }
    for (std::size_t i = 0; i < values.size; ++i)
      source[i] = capacities[i] * rates[i] - source[i];
  }

  FluxValues values;
  Field source = values.field(), rates = {}, capacities = {};
};

Residual::Residual(const Problem &problem, const Space &space)
  : problem(problem), space(space), kept(space.n_species())
{
  // Beside the work on more chunks, making the arrays costs nothing.
  constexpr std::size_t most_kept = 64;
  if (const std::size_t n = space.dofs.n_chunks() + space.mesh.walls.size();
      problem.schedule && n <= most_kept)
    kept.assign(space.n_species(), std::vector<std::shared_ptr<Workspace>>(n));
}

std::shared_ptr<Residual::Workspace> Residual::workspace(const std::size_t place,
                                                         const Problem &own, const Space &its,
                                                         const Tabulation &tabulation)
{
  std::shared_ptr<Workspace> fresh,
    &known = kept[its.species].empty() ? fresh : kept[its.species][place];
  if (!known)
    known.reset(new Workspace{FluxValues(own, its, tabulation)});
  return known;
}

std::string Residual::add(const Problem &own, const Space &its, const Vector &u,
                          const Vector *const rate, Vector &residual)
{
  const DofMap &dofs = its.dofs;
  std::vector<std::string> faults(dofs.n_chunks() + 1);
  dofs.for_chunks_apart(
    [&](const std::size_t begin, const std::size_t end)
    {
      const std::size_t chunk = dofs.chunk_of(begin);
      const auto work = workspace(chunk, own, its, its.element(begin).in_cells);
      for_batches(begin, end,
                  [&](const Batch &batch)
                  {
                    work->values.reinit(batch, u);
                    work->evaluate(rate, faults[chunk]);
                    work->values.integrate(work->source, &work->values.flux, dofs, residual);
                  });
    });
  for (std::size_t w = 0; w < its.mesh.walls.size(); ++w)
    if (const FlatMesh::Wall &wall = its.mesh.walls[w]; own.equation.wall(wall.id).has_flux)
    {
      const auto work = workspace(dofs.n_chunks() + w, own, its, its.on_wall(wall));
      for_batches(wall,
                  [&](const Batch &batch)
                  {
                    work->values.reinit(batch, u);
                    own.equation.wall_value(wall.id, work->values, work->source);
                    if (faults.back().empty())
                      faults.back() = describe_fault("Flux", work->values, work->source);
                    negate(work->source);
                    work->values.integrate(work->source, nullptr, dofs, residual);
                  });
    }
  for (std::size_t i = 0; i < own.sources.size(); ++i)
    if (const std::optional<CellPoint> &place = its.mesh.source_places[i])
      CellProbe(its).add_values(*place, -own.sources[i].strength, residual);
  return *std::find_if(faults.begin(), faults.end() - 1,
                       [](const std::string &fault) { return !fault.empty(); });
}

std::string Residual::assemble(const Vector &u, const Vector *const rate, Vector &residual)
{
  FIXFEM_ASSERT(u.size() == space.dofs.n_global() && residual.size() == u.size());
  u.update_ghost_values();
  if (rate != nullptr)
    rate->update_ghost_values();
  residual = 0;
  std::string first;
  for_species(problem, space,
              [&](const Problem &own, const Space &its)
              {
                const std::string fault = add(own, its, u, rate, residual);
                first = first.empty() ? fault : first;
              });
  space.dofs.condense(residual);
  return ranks::first_text(first);
}

std::string assemble_residual(const Problem &problem, const Space &space, const Vector &u,
                              Vector &residual)
{
  return Residual(problem, space).assemble(u, nullptr, residual);
}

Vector initial_values(const Problem &problem, const Space &space)
{
  Vector u = space.dofs.make_vector();
  for_species(problem, space,
              [&](const Problem &own, const Space &its) { set_guess(own, its, u); });
  return u;
}

Vector initial_guess(const Problem &problem, const Space &space)
{
  Vector u = initial_values(problem, space);
  apply_dirichlet_values(problem, space, u);
  return u;
}

void apply_dirichlet_values(const Problem &problem, const Space &space, Vector &u)
{
  for_species(problem, space,
              [&](const Problem &own, const Space &its) { set_dirichlet_values(own, its, u); });
  space.dofs.distribute(u);
}

Space space_for(const Problem &problem, Space plain)
{
  if (!problem.is_system())
  {
    plain.dofs.fixed = find_fixed_dofs(problem, plain);
    return plain;
  }
  std::vector<Space> alone;
  alone.reserve(problem.n_species());
  for (const Problem &own : problem.species)
    alone.push_back(space_for(own, plain));
  return Space::of_system(std::move(alone));
}

std::vector<DofIndex> find_fixed_dofs(const Problem &problem, const Space &space)
{
  // Only its owner is sure to see all the faces at an unknown.
  Vector marks = space.dofs.make_vector();
  for_dirichlet_nodes(
    problem, space, [&](BoundaryId, const DofIndex dof, const auto &) { marks.begin()[dof] = 1; });
  for (const DofIndex dof : space.dofs.hanging.rows)
    marks.begin()[dof] = 0;
  marks.update_ghost_values();

  std::vector<DofIndex> fixed;
  for (DofIndex dof = 0, n = space.dofs.n_local(); dof < n; ++dof)
    if (marks.begin()[dof] != 0)
      fixed.push_back(dof);
  return fixed;
}
} // namespace fixfem
