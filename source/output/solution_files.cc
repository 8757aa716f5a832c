#include <fixfem/base/ranks.h>
#include <fixfem/base/threads.h>
#include <fixfem/discretization/kernels/flux_values.h>
#include <fixfem/output/solution_files.h>
#include <fixfem/output/vtu.h>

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

/// Whether single precision would blur the points of a cell, or the digits that were asked for.
bool needs_double(const Space &space, const StoppingSettings &stopping)
{
  const FlatMesh &mesh = space.mesh;
  bool result = stopping.tolerance > 0 && stopping.tolerance < 1e-6;
  for (CellIndex cell = 0; cell < mesh.n_owned; ++cell)
    for (unsigned int k = 0; k < mesh.dim; ++k)
      result = result || mesh.edge_length(cell, k) / written_degree(space.element(cell)) <
                           1e-5 * length(mesh.corner(cell, 0));
  return ranks::any(result);
}

/// A coefficient may be infinite where the gradient is zero. The flux is zero there.
Position vector_at(const VectorField &field, const std::size_t i)
{
  Position vector{};
  for (unsigned int k = 0; k < 3 && !field[k].empty(); ++k)
    vector[k] = if_finite(field[k][i]).value_or(0);
  return vector;
}

VtuGrid sample(const Setup &setup, const Space &space, const Vector &solution,
               const Indicators &indicators)
{
  const FlatMesh &mesh = space.mesh;
  const std::optional<Function> &exact = setup.problem.exact;
  std::vector<VtuGrid::Array> arrays = {{"u"}, {"indicator"}, {"degree"}};
  if (exact)
    arrays.push_back({"error"});
  const std::size_t first_later = arrays.size();
  arrays.insert(arrays.end(), {{"gradient", 3}, {"flux", 3}, {"region"}});
  VtuGrid grid(arrays, needs_double(space, setup.settings.stopping));

  solution.update_ghost_values();
  for (const DofMap::Block &block : space.dofs.blocks)
  {
    const Element &element = space.element(block.begin);
    const Tabulation tabulation(mesh, element.degree,
                                VtuGrid::points(mesh.shape, mesh.dim, written_degree(element)));
    const std::size_t first = grid.add_cells(mesh.shape, mesh.dim, written_degree(element),
                                             block.end - block.begin),
                      n = tabulation.basis.n_points;
    parallel_ranges(
      block.end - block.begin, DofMap::chunk_size(n),
      [&](const std::size_t begin, const std::size_t end)
      {
        FluxValues values(setup.problem, space, tabulation);
        const Field &u = values.u;
        Field right = values.field();
        for_batches(
          block.begin + begin, block.begin + end,
          [&](const Batch &batch)
          {
            values.reinit(batch, solution);
            if (exact)
              values.evaluate(*exact, nullptr, right);
            for (std::size_t i = 0; i < values.size; ++i)
            {
              const CellIndex cell = batch.cells[i % lanes];
              const std::size_t point = first + (cell - block.begin) * n + i / lanes;
              grid.set_position(point, values.point(i));
              grid.set_value(point, 0, u[i]);
              grid.set_value(point, 1,
                             indicators.squares.empty() ? 0 : std::sqrt(indicators.of_cell(cell)));
              grid.set_value(point, 2, element.degree);
              grid.set_vector(point, first_later, vector_at(values.gradient, i));
              grid.set_vector(point, first_later + 1, vector_at(values.flux, i));
              grid.set_value(point, first_later + 2,
                             static_cast<double>(
                               *setup.problem.domain.materials.groups[mesh.region(cell)].begin()));
              // A formula may be undefined at a singular corner, where the error has
              // the limit zero.
              if (exact)
                grid.set_value(point, 3, if_finite(right[i] - u[i]).value_or(0));
            }
          });
      });
  }
  return grid;
}
} // namespace

void write_solution(const OutputDirectory &directory, const std::string &stem, const Solver &solver)
{
  write_solution(directory, stem, solver.setup(), solver.working_discretization().space(),
                 solver.working_solution(), solver.indicators());
}

void write_solution(const OutputDirectory &directory, const std::string &stem, const Setup &setup,
                    const Space &space, const Vector &solution, const Indicators &indicators)
{
  const VtuGrid grid = sample(setup, space, solution, indicators);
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
  std::vector<std::pair<double, std::string>> files;
  for (std::size_t cycle = 0; cycle < n_meshes; ++cycle)
  {
    // A resumed run may have changed its number of ranks.
    const std::string stem = "solution-" + padded(cycle);
    files.emplace_back(
      cycle,
      stem + (std::filesystem::exists(directory.path() / (stem + ".pvtu")) ? ".pvtu" : ".vtu"));
  }
  std::ostringstream record;
  dealii::DataOutBase::write_pvd_record(record, files);
  directory.write("solution.pvd", record.str());
}
} // namespace fixfem
