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
                 "Where the results go, relative to the working directory.");
  parameters.add("Probes", P::bind(probes, "points such as `0.5, 0.5; 0.01, 0.5`"),
                 "Where summary.json gives the value of u.");
  parameters.add("Solution",
                 P::bind(solution, {{"last", SolutionOutput::last},
                                    {"all", SolutionOutput::all},
                                    {"none", SolutionOutput::none}}),
                 "On which meshes the solution is written for ParaView.");
  parameters.add("Report", P::bind(report), "Write report.html and plots/.");
  parameters.add("Certify", P::bind(certify),
                 "Compute an upper bound on the error, and stop on it.");
  parameters.add("Checkpoint", P::bind(checkpoint), "Save the state at each mesh, for --resume.");
}

std::vector<Position> OutputSettings::probe_points(const unsigned int dim) const
{
  const std::string key = "Output/Probes";
  std::vector<Position> points;
  for (const std::string &item : split(probes, ';'))
  {
    if (item.empty())
      continue;
    const std::vector<std::string> coordinates = split(item, ',');
    if (coordinates.size() != dim)
      throw InputError(key, "the point " + quote(item) + " has " +
                              std::to_string(coordinates.size()) +
                              " coordinates, but Dimension is " + std::to_string(dim) +
                              ". Commas separate coordinates and semicolons points; write a "
                              "decimal point, not a decimal comma.");
    if (points.size() == limits::probes)
      throw InputError(key,
                       "more points than the limit of " + std::to_string(limits::probes) + ".");
    Position &point = points.emplace_back();
    for (unsigned int k = 0; k < dim; ++k)
      try
      {
        point[k] = parse_expression(coordinates[k], {}).constant().value();
      }
      catch (const ExpressionError &error)
      {
        throw InputError(key, error.what());
      }
  }
  return points;
}
} // namespace fixfem
