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
