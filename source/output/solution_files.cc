#include <fixfem/base/ranks.h>
#include <fixfem/base/threads.h>
#include <fixfem/discretization/kernels/flux_values.h>
#include <fixfem/output/solution_files.h>

#include <deal.II/base/data_out_base.h>

#include <sstream>

namespace fixfem
{
namespace
{
/// The degree at which a cell is written. A curved one needs points for its shape too.
unsigned int written_degree(const Element &element)
{
  const FlatMesh &mesh = element.mesh;
  return std::max(element.degree, mesh.mapping_degree == 1 ? 1U : mesh.degrees.empty() ? 2U : 4U);
}

/// A coefficient may be infinite where the gradient is zero. The flux is zero there.
Position vector_at(const VectorField &field, const std::size_t i)
{
  Position vector{};
  for (unsigned int k = 0; k < 3 && !field[k].empty(); ++k)
    vector[k] = if_finite(field[k][i]).value_or(0);
  return vector;
}

/// The arrays of one species: its value, its error if that is known, its gradient and its flux.
struct SpeciesArrays
{
  std::size_t value = 0, error = 0, gradient = 0;
};

/// The arrays of the first species stand around those of the mesh, which follow its value.
std::vector<SpeciesArrays> list_arrays(const Problem &all, std::vector<VtuGrid::Array> &arrays)
{
  std::vector<SpeciesArrays> places(all.n_species());
  const auto add = [&](std::string name, const unsigned int n_components)
  {
    // A species keeps its name against an array of the mesh.
    if (n_components == 0 && std::count(all.names.begin(), all.names.end(), name) > 0)
      name += "(mesh)";
    arrays.push_back({name, std::max(n_components, 1U)});
    return arrays.size() - 1;
  };
  for (unsigned int k = 0; k < places.size(); ++k)
  {
    const std::string which = all.names.empty() ? "" : "(" + all.names[k] + ")";
    places[k].value = add(all.of_species(k).symbol(), 1);
    if (k == 0)
    {
      add("indicator", 0);
      add("degree", 0);
    }
    if (all.exact)
      places[k].error = add("error" + which, 1);
    places[k].gradient = add("gradient" + which, 3);
    add("flux" + which, 3);
  }
  add("region", 0);
  return places;
}
} // namespace

VtuGrid::Form form_of_file(const Space &space, const StoppingSettings &stopping)
{
  const FlatMesh &mesh = space.mesh;
  bool result = stopping.tolerance > 0 && stopping.tolerance < 1e-6;
  for (CellIndex cell = 0; cell < mesh.n_owned; ++cell)
    for (unsigned int k = 0; k < mesh.dim; ++k)
      result = result || mesh.edge_length(cell, k) / written_degree(space.element(cell)) <
                           1e-5 * length(mesh.corner(cell, 0));
  return ranks::any(result) ? VtuGrid::Form::double_precision : VtuGrid::Form::single_precision;
}

VtuGrid solution_grid(const Problem &all, const Space &space, const Vector &solution,
                      const Indicators &indicators, const VtuGrid::Form form)
{
  const FlatMesh &mesh = space.mesh;
  std::vector<VtuGrid::Array> arrays;
  const std::vector<SpeciesArrays> places = list_arrays(all, arrays);
  VtuGrid grid(arrays, form);
  solution.update_ghost_values();
  for (const DofMap::Block &block : space.dofs.blocks)
  {
    const Element &element = space.element(block.begin);
    const Tabulation tabulation(mesh, element.degree,
                                VtuGrid::points(mesh.shape, mesh.dim, written_degree(element)));
    const std::size_t first = grid.add_cells(mesh.shape, mesh.dim, written_degree(element),
                                             block.end - block.begin),
                      n = tabulation.basis.n_points;
    const auto write_batch = [&](const Batch &batch, FluxValues &values, Field &right)
    {
      const SpeciesArrays &own = places[values.space.species];
      const std::optional<Function> &exact = values.problem.exact;
      values.reinit(batch, solution);
      if (exact)
        values.evaluate(*exact, nullptr, right);
      for (std::size_t i = 0; i < values.size; ++i)
      {
        const CellIndex cell = batch.cells[i % lanes];
        const std::size_t point = first + (cell - block.begin) * n + i / lanes;
        grid.set_value(point, own.value, values.u[i]);
        grid.set_vector(point, own.gradient, vector_at(values.gradient, i));
        grid.set_vector(point, own.gradient + 1,
                        values.problem.is_immobile ? Position() : vector_at(values.flux, i));
        // A formula may be undefined at a singular corner, where the error has the limit zero.
        if (exact)
          grid.set_value(point, own.error, if_finite(right[i] - values.u[i]).value_or(0));
        if (values.space.species > 0)
          continue;
        grid.set_position(point, values.point(i));
        grid.set_value(point, 1,
                       indicators.squares.empty() ? 0 : std::sqrt(indicators.of_cell(cell)));
        grid.set_value(point, 2, element.degree);
        grid.set_value(
          point, arrays.size() - 1,
          static_cast<double>(*all.domain.materials.groups[mesh.region(cell)].begin()));
      }
    };
    parallel_ranges(block.end - block.begin, DofMap::chunk_size(n),
                    [&](const std::size_t begin, const std::size_t end)
                    {
                      for_species(all, space,
                                  [&](const Problem &problem, const Space &own)
                                  {
                                    FluxValues values(problem, own, tabulation);
                                    Field right = values.field();
                                    for_batches(block.begin + begin, block.begin + end,
                                                [&](const Batch &batch)
                                                { write_batch(batch, values, right); });
                                  });
                    });
  }
  return grid;
}

void write_solution(const OutputDirectory &directory, const std::string &stem, const Solver &solver)
{
  write_solution(directory, stem, solver.setup(), solver.working_discretization().space(),
                 solver.working_solution(), solver.indicators());
}

void write_solution(const OutputDirectory &directory, const std::string &stem, const Setup &setup,
                    const Space &space, const Vector &solution, const Indicators &indicators)
{
  write_grid(directory, stem,
             solution_grid(setup.problem, space, solution, indicators,
                           form_of_file(space, setup.settings.stopping)));
}

void write_grid(const OutputDirectory &directory, const std::string &stem, const VtuGrid &grid)
{
  std::vector<std::string> pieces;
  for (unsigned int rank = 0; rank < ranks::count(); ++rank)
    pieces.push_back(stem + (ranks::count() > 1 ? "." + padded(rank) : "") + ".vtu");
  directory.claim(pieces);
  ranks::write_together(
    [&] {
      directory.write_here(pieces[ranks::index()], [&](std::ostream &file) { grid.write(file); });
    });
  if (ranks::count() > 1)
    directory.write(stem + ".pvtu", grid.record(pieces));
}

void write_solution_list(const OutputDirectory &directory, const std::size_t n_meshes)
{
  std::vector<double> cycles(n_meshes);
  std::iota(cycles.begin(), cycles.end(), 0.);
  write_solution_list(directory, cycles);
}

void write_solution_list(const OutputDirectory &directory, const std::vector<double> &times)
{
  std::vector<std::pair<double, std::string>> files;
  for (std::size_t cycle = 0; cycle < times.size(); ++cycle)
  {
    // A resumed run may have changed its number of ranks.
    const std::string stem = "solution-" + padded(cycle);
    files.emplace_back(
      times[cycle],
      stem + (std::filesystem::exists(directory.path() / (stem + ".pvtu")) ? ".pvtu" : ".vtu"));
  }
  std::ostringstream record;
  dealii::DataOutBase::write_pvd_record(record, files);
  directory.write("solution.pvd", record.str());
}
} // namespace fixfem
