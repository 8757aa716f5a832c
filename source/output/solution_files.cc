#include <fixfem/base/ranks.h>
#include <fixfem/discretization/discretization_of.h>
#include <fixfem/output/solution_files.h>

#include <deal.II/numerics/data_out.h>
#include <deal.II/numerics/data_postprocessor.h>

#include <sstream>

namespace fixfem
{
namespace
{
template <int dim>
class ErrorField : public dealii::DataPostprocessorScalar<dim>
{
public:
  explicit ErrorField(const Function &exact)
    : dealii::DataPostprocessorScalar<dim>("error", dealii::update_values |
                                                      dealii::update_quadrature_points),
      exact(exact)
  {
  }

  void evaluate_scalar_field(const dealii::DataPostprocessorInputs::Scalar<dim> &inputs,
                             std::vector<dealii::Vector<double>> &errors) const override
  {
    for (std::size_t q = 0; q < errors.size(); ++q)
      // A formula may be undefined at a singular corner, where the error has the limit zero.
      errors[q][0] =
        if_finite(exact(to_position(inputs.evaluation_points[q])) - inputs.solution_values[q])
          .value_or(0);
  }

private:
  const Function &exact;
};

template <int dim>
void write(const OutputDirectory &directory, const std::string &stem, const Solver &solver,
           const DiscretizationOf<dim> &discretization)
{
  const Space &space = discretization.space();
  dealii::Vector<float> indicators(
    discretization.dof_handler().get_triangulation().n_active_cells());
  for (std::size_t cell = 0;
       cell < solver.indicators().squares.size() / solver.indicators().per_cell; ++cell)
    indicators[space.mesh.active_indices[cell]] =
      static_cast<float>(std::sqrt(solver.indicators().of_cell(cell)));

  const std::optional<Function> &exact = solver.setup().problem.exact;
  const std::optional<ErrorField<dim>> error =
    exact ? std::optional<ErrorField<dim>>(*exact) : std::nullopt;
  dealii::DataOut<dim> data;
  data.attach_dof_handler(discretization.dof_handler());
  data.add_data_vector(solver.solution(), "u", dealii::DataOut<dim>::type_dof_data);
  data.add_data_vector(indicators, "indicator", dealii::DataOut<dim>::type_cell_data);
  if (error)
    data.add_data_vector(solver.solution(), *error);

  const bool curved = space.mesh.mapping_degree > 1;
  const unsigned int subdivisions = std::max(space.degree, curved ? 2U : 1U);
  dealii::DataOutBase::VtkFlags flags;
  flags.write_higher_order_cells =
    dim > 1 && subdivisions > 1 && space.mesh.shape == Shape::hypercube;
#if DEAL_II_VERSION_GTE(9, 5, 0)
  flags.compression_level = dealii::DataOutBase::CompressionLevel::best_speed;
#else
  flags.compression_level = dealii::DataOutBase::VtkFlags::best_speed;
#endif
  flags.print_date_and_time = false;
  data.set_flags(flags);
  data.build_patches(discretization.mapping(), subdivisions,
                     curved ? dealii::DataOut<dim>::curved_inner_cells
                            : dealii::DataOut<dim>::no_curved_cells);

  std::vector<std::string> pieces;
  for (unsigned int rank = 0; rank < ranks::count(); ++rank)
    pieces.push_back(stem + (ranks::count() > 1 ? "." + padded(rank) : "") + ".vtu");
  directory.claim(pieces);
  ranks::write_together(
    [&]
    {
      directory.write_here(pieces[ranks::index()],
                           [&](std::ostream &file) { data.write_vtu(file); });
    });
  if (ranks::count() > 1)
  {
    std::ostringstream record;
    data.write_pvtu_record(record, pieces);
    directory.write(stem + ".pvtu", record.str());
  }
}
} // namespace

void write_solution(const OutputDirectory &directory, const std::string &stem, const Solver &solver)
{
  visit(solver.discretization(), [&](const auto &typed) { write(directory, stem, solver, typed); });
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
