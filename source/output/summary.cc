#include <fixfem/base/text.h>
#include <fixfem/base/version.h>
#include <fixfem/output/summary.h>
#include <fixfem/output/tables.h>

#include <nlohmann/json.hpp>

#include <fstream>

namespace fixfem
{
namespace
{
using Json = nlohmann::ordered_json;

Json number(const std::optional<double> &value)
{
  return value && std::isfinite(*value) ? Json(*value) : Json();
}

/// As Json::dump(), but with 17 digits, as in the tables.
std::string dump(const Json &item, const std::string &indent)
{
  if (item.is_number_float())
  {
    const std::string digits = csv_field(item.get<double>());
    return digits.find_first_of(".e") == std::string::npos ? digits + ".0" : digits;
  }
  if (!item.is_structured() || item.empty())
    return item.dump(-1, ' ', false, Json::error_handler_t::replace);
  std::vector<std::string> members;
  for (const auto &[key, value] : item.items())
    members.push_back((item.is_object() ? Json(key).dump() + ": " : "") +
                      dump(value, indent + "  "));
  if (item.is_array() && item[0].is_number())
    return "[" + join(members, ", ") + "]";
  return (item.is_object() ? "{\n  " : "[\n  ") + indent + join(members, ",\n  " + indent) + "\n" +
         indent + (item.is_object() ? "}" : "]");
}
} // namespace

std::string summary_json(const Setup &setup, const Result &result, const std::vector<Probe> &probes,
                         const std::string &identity)
{
  const std::vector<MeshRecord> &meshes = result.history.meshes;
  static const MeshRecord none{};
  const MeshRecord &last = meshes.empty() ? none : meshes.back();
  // After a divergence the last row belongs to an earlier iterate, which is no result.
  const auto of_last = [&](const Json &value)
  { return meshes.empty() || result.status == Status::diverged ? Json() : value; };
  std::size_t linear_iterations = 0;
  for (const MeshRecord &mesh : meshes)
    linear_iterations = std::max(linear_iterations, mesh.linear_iterations);

  Json json = {{"format", 1},
               {"version", version()},
               {"status", name(result.status)},
               {"reason", result.reason},
               {"success", result.is_success},
               {"cycles", meshes.size()},
               {"iterations", result.history.steps.size()},
               {"cells", of_last(last.cells)},
               {"unknowns", of_last(last.unknowns)},
               {"estimate", of_last(number(last.estimate))},
               {"error", of_last(number(last.error))},
               {"bound", number(result.bound)},
               {"bound_note", result.bound_note.empty() ? Json() : Json(result.bound_note)},
               {"energy", of_last(number(last.energy))},
               {"integral", number(result.integral)},
               {"norm", number(result.norm)},
               {"norm_weight", setup.norm_weight()},
               {"minimum", number(result.minimum)},
               {"maximum", number(result.maximum)},
               {"boundary_flux", Json::object()},
               {"probes", Json::array()},
               {"seconds", result.seconds},
               {"degree", meshes.empty() ? setup.degree() : last.degree},
               {"c_f", number(setup.c_f)},
               {"L_f", number(setup.L_f)},
               {"linear_iterations", linear_iterations},
               {"input_checksum", identity},
               {"lowest_degree", of_last(last.lowest_degree)},
               {"free_unknowns", of_last(last.free_unknowns.value_or(0))}};
  for (const auto &[id, flux] : result.boundary_flux)
    json["boundary_flux"][std::to_string(id)] = number(flux);
  for (const Probe &probe : probes)
    json["probes"].push_back(
      {{"point", std::vector<double>(probe.point.begin(), probe.point.begin() + setup.mesh.dim)},
       {"value", number(probe.value)}});
  return dump(json, "") + "\n";
}

std::optional<Outcome> read_finished_outcome(const std::filesystem::path &path,
                                             const std::string &identity)
{
  try
  {
    std::ifstream file(path);
    const Json json = Json::parse(file);
    for (const Status status : {Status::converged, Status::limit, Status::diverged})
      if (json.at("status") == name(status) && json.at("input_checksum") == identity)
        return Outcome{status, json.at("reason"), json.at("success")};
  }
  catch (const Json::exception &)
  {
    // Missing or damaged: the run is repeated.
  }
  return std::nullopt;
}

std::vector<std::pair<std::string, std::string>>
main_results(const Setup &setup, const Result &result, const std::vector<Probe> &probes)
{
  std::vector<std::pair<std::string, std::string>> lines;
  const auto add =
    [&](const std::string &name, const std::optional<double> &value, const int digits)
  {
    if (value)
      lines.emplace_back(name, to_text(*value, digits));
  };
  if (result.status == Status::diverged)
    return lines;
  const MeshRecord &last = result.history.meshes.back();
  add("unknowns", last.unknowns, 12);
  if (last.has_adaptive_degree)
    lines.emplace_back("degrees",
                       std::to_string(last.lowest_degree) + " to " + std::to_string(last.degree));
  add("estimate", last.estimate, 4);
  add("error", last.error, 4);
  add("certified bound", result.bound, 4);
  add("energy", last.energy, 13);
  add("integral", result.integral, 10);
  add("minimum", result.minimum, 6);
  add("maximum", result.maximum, 6);
  for (std::size_t i = 0; i < std::min<std::size_t>(probes.size(), 12); ++i)
    add("u" + to_text(probes[i].point, setup.mesh.dim), probes[i].value, 10);
  return lines;
}
} // namespace fixfem
