#include <fixfem/base/errors.h>
#include <fixfem/base/limits.h>
#include <fixfem/base/parameters.h>
#include <fixfem/expression/parser.h>
#include <fixfem/output/settings.h>

namespace fixfem
{
void OutputSettings::add_parameters(Parameters &parameters)
{
  using P = Parameters;
  parameters.section("Output");
  parameters.add("Directory", P::bind(directory),
                 "The directory for the results, relative to the working directory.");
  parameters.add("Probes", P::bind(probes, "points such as `0.5, 0.5; 0.01, 0.5`"),
                 "The points at which the value of u is reported.");
  parameters.add("Solution",
                 P::bind(solution, {{"last", SolutionOutput::last},
                                    {"all", SolutionOutput::all},
                                    {"none", SolutionOutput::none}}),
                 "The meshes on which the solution is written as a VTU file, for ParaView or "
                 "VisIt.");
  parameters.add("Report", P::bind(report),
                 "If true, the run writes report.html and its pictures in plots/.");
  parameters.add("Certify", P::bind(certify),
                 "If true, the run computes a guaranteed upper bound of the error, and ends when"
                 " that meets the tolerance.");
  parameters.add("Checkpoint", P::bind(checkpoint),
                 "If true, the state is saved on each mesh, so that --resume can continue the "
                 "run.");
  parameters.add("Lines", P::bind(lines, "a list such as `across: 0, 0.5 to 1, 0.5`"),
                 "For each of these lines, line-NAME.csv gets u at points that resolve it, and the "
                 "report a plot.");
  parameters.add(
    "Slice", P::bind(slice, "a plane such as `y = 0`"),
    "The plane of the pictures in 3D. If there is none, they cut through the place of interest.");
  parameters.add("Reference values",
                 P::bind(reference_values, "a list such as `heat: 4/pi^2; energy: -0.0176`"),
                 "The true values of some quantities, or of the energy. The tables get the column "
                 "NAME_error for each.");
  parameters.add("Columns",
                 P::bind(columns, "headings of convergence.csv, such as `unknowns, cost, error`"),
                 "The columns of the rounded tables. Each error is followed by its rate.");
  parameters.add("Rates",
                 P::bind(rates, {{"auto", RateBase::automatic},
                                 {"unknowns", RateBase::unknowns},
                                 {"cost", RateBase::cost},
                                 {"h", RateBase::cell_size}}),
                 "What the rates of the rounded tables are against. h is the column h_min. auto "
                 "takes the unknowns, and gives exponents for an adaptive degree.");
  parameters.add(
    "Measured steps",
    P::bind(measured_steps, {{"auto", MeasuredSteps::automatic},
                             {"all", MeasuredSteps::all},
                             {"last", MeasuredSteps::last}}),
    "The steps that get an energy and a true error in history.csv: all, or the last on each mesh. "
    "auto means all up to 50,000 unknowns in a study of the method, and else the last.");
}

Position read_point(const std::string &key, const std::string &text, const unsigned int dim,
                    const Evaluator &evaluate)
{
  const std::vector<std::string> coordinates = split(text, ',');
  if (coordinates.size() != dim)
    throw InputError(key, "the point " + quote(text) + " has " +
                            std::to_string(coordinates.size()) + " coordinates, but Dimension is " +
                            std::to_string(dim) +
                            ". Commas separate coordinates and semicolons points; write a decimal "
                            "point, not a decimal comma.");
  Position point{};
  for (unsigned int k = 0; k < dim; ++k)
    try
    {
      point[k] = evaluate ? evaluate(key, coordinates[k])
                          : parse_expression(coordinates[k], {}).constant().value();
    }
    catch (const ExpressionError &error)
    {
      throw InputError(key, error.what());
    }
  return point;
}

std::vector<Position> OutputSettings::probe_points(const unsigned int dim,
                                                   const Evaluator &evaluate) const
{
  const std::string key = "Output/Probes";
  std::vector<Position> points;
  for (const std::string &item : split(probes, ';'))
  {
    if (item.empty())
      continue;
    if (points.size() == limits::probes)
      throw InputError(key,
                       "more points than the limit of " + std::to_string(limits::probes) + ".");
    points.push_back(read_point(key, item, dim, evaluate));
  }
  return points;
}
} // namespace fixfem
