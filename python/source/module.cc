// The compiled half of the Python module; python/fixfem/_core.pyi describes it. Arrays pass as
// bytes, so that it needs no header of NumPy and works with any version of that.

#include "host.h"

#include <fixfem/base/errors.h>
#include <fixfem/base/heap.h>
#include <fixfem/base/interruption.h>
#include <fixfem/base/version.h>

#include <pybind11/stl.h>

#include <cstdio>
#include <cstdlib>

namespace fixfem::python
{
namespace
{
template <typename Item>
py::bytearray bytes_of(const std::vector<Item> &items)
{
  return {reinterpret_cast<const char *>(items.data()), items.size() * sizeof(Item)};
}

/// pybind11 cannot hold a pointer to a constant.
struct SolutionHandle
{
  std::shared_ptr<const KeptSolution> kept;
};

std::vector<SolutionHandle> handles(const KeptSolutions &solutions)
{
  std::vector<SolutionHandle> all;
  for (const std::shared_ptr<const KeptSolution> &solution : solutions)
    all.push_back({solution});
  return all;
}

py::dict texts(const std::map<std::string, std::string> &tables)
{
  py::dict all;
  for (const auto &[name, table] : tables)
    all[text(name)] = text(table);
  return all;
}

/// The ranks would wait for each other without end, or mix up their points.
void require_equal_on_ranks(const std::string &given)
{
  if (ranks::count() == 1)
    return;
  const auto sum = static_cast<double>(static_cast<std::uint32_t>(checksum(given)));
  if (ranks::max(sum) != ranks::min(sum))
    throw InputError("comm: the ranks have been given different arguments. Those of one "
                     "communicator must make the same calls.");
}

py::bytearray evaluate(const Host &host, const SolutionHandle &solution, const std::string &bytes,
                       const unsigned int species, const bool is_gradient)
{
  std::vector<double> values;
  std::vector<Position> gradients;
  host.read(
    [&]
    {
      if (ranks::count() > 1)
        require_equal_on_ranks(bytes + std::to_string(species) + (is_gradient ? "'" : "") +
                               to_exact_text(solution.kept->time().value_or(0)));
      std::vector<Position> points(bytes.size() / sizeof(Position));
      bytes.copy(reinterpret_cast<char *>(points.data()), points.size() * sizeof(Position));
      if (is_gradient)
        gradients = solution.kept->gradients(points, species);
      else
        values = solution.kept->values(points, species);
    });
  return is_gradient ? bytes_of(gradients) : bytes_of(values);
}

py::tuple grid_of(Host &host, const SolutionHandle &solution)
{
  std::optional<VtuGrid> made;
  host.run([&] { made = solution.kept->straight_grid(); });
  const VtuGrid &grid = made.value();
  py::dict arrays;
  for (std::size_t i = 0; i < grid.array_kinds().size(); ++i)
    arrays[text(grid.array_kinds()[i].name)] =
      py::make_tuple(bytes_of(grid.array(i)), grid.array_kinds()[i].n_components);
  const FlatMesh &mesh = solution.kept->space().mesh;
  return py::make_tuple(bytes_of(grid.coordinates()), bytes_of(grid.cell_points()),
                        n_corners(mesh.shape, mesh.dim), arrays);
}

py::list listed(const std::vector<Note> &notes)
{
  py::list all;
  for (const Note &note : notes)
    all.append(py::make_tuple(note.level == Note::Level::warning, text(note.key), text(note.text)));
  return all;
}

void bind_errors(py::module_ &module)
{
  const auto define = [&](const std::string &name, PyObject *const base, const char *const meaning)
  {
    PyObject *const type =
      PyErr_NewExceptionWithDoc(("fixfem." + name).c_str(), meaning, base, nullptr);
    module.add_object(name.c_str(), py::handle(type));
    return type;
  };
  static PyObject *const input =
    define("InputError", PyExc_ValueError, "A file or a keyword is wrong. Nothing was solved.");
  static PyObject *const output =
    define("OutputError", PyExc_OSError, "A result cannot be written.");
  py::register_local_exception_translator(
    [](std::exception_ptr thrown)
    {
      try
      {
        std::rethrow_exception(std::move(thrown));
      }
      catch (const InputError &error)
      {
        PyErr_SetObject(input, text(error.what()).ptr());
      }
      catch (const OutputError &error)
      {
        PyErr_SetObject(output, text(error.what()).ptr());
      }
      catch (const std::exception &error)
      {
        if (!is_out_of_memory(error))
          throw;
        PyErr_SetString(PyExc_MemoryError, out_of_memory);
      }
    });
}

void bind_input(py::module_ &module)
{
  py::class_<Assignment>(module, "Assignment")
    .def(py::init(
      [](const std::string &key, const std::string &value, const std::string &origin)
      {
        try
        {
          const Parameters &declared = declared_keys();
          return Assignment{key.back() == '/'
                              ? declared.find_section(key.substr(0, key.size() - 1)) + "/"
                              : declared.find_key(key),
                            trim(value),
                            origin,
                            {}};
        }
        catch (const InputError &error)
        {
          throw InputError(origin + ": " + error.what());
        }
      }))
    .def_property_readonly("key", [](const Assignment &own) { return text(own.key); })
    .def_property_readonly("value", [](const Assignment &own) { return text(own.value); });
  module.def("keys",
             []
             {
               py::list all;
               for (const Parameters::Description &key : declared_keys().descriptions())
                 all.append(py::make_tuple(key.section, key.name, key.value, key.allowed,
                                           key.documentation));
               return all;
             });
  module.def("read",
             [](const std::string &path)
             {
               std::vector<Note> heard;
               Notes notes([&](const Note &note) { heard.push_back(note); });
               const std::vector<Assignment> assignments = read_assignments(path, {}, notes);
               return py::make_tuple(assignments, listed(heard));
             });
  module.def("origin", [](const std::string &key, const std::vector<Assignment> &assignments)
             { return text(origin_of(key, assignments)); });
  module.def("dimension", [](const std::vector<Assignment> &assignments)
             { return Settings::from(assignments).dimension; });
}

void bind_answers(py::module_ &module)
{
  py::class_<SolutionHandle>(module, "Solution")
    .def_property_readonly("dimension",
                           [](const SolutionHandle &own) { return own.kept->space().mesh.dim; })
    .def_property_readonly("species",
                           [](const SolutionHandle &own) { return own.kept->problem().names; })
    .def_property_readonly("time", [](const SolutionHandle &own) { return own.kept->time(); });
  py::class_<Answer>(module, "Answer")
    .def_property_readonly("summary", [](const Answer &own) { return text(own.summary); })
    .def_property_readonly("tables", [](const Answer &own) { return texts(own.tables); })
    .def_property_readonly("swept",
                           [](const Answer &own)
                           {
                             py::dict swept;
                             for (const auto &[key, value] : own.swept)
                               swept[text(key)] = text(value);
                             return swept;
                           })
    .def_property_readonly(
      "solution", [](const Answer &own)
      { return own.solution ? std::optional(SolutionHandle{own.solution}) : std::nullopt; })
    .def_property_readonly("at_times", [](const Answer &own) { return handles(own.at_times); })
    .def_property_readonly("special_points",
                           [](const Answer &own)
                           {
                             py::list all;
                             for (std::size_t i = 0; i < own.at_special_points.size(); ++i)
                             {
                               const SpecialPoint &point = own.branches.value().special_points[i];
                               all.append(py::make_tuple(point.kind_name(), point.row,
                                                         point.error_estimate,
                                                         SolutionHandle{own.at_special_points[i]}));
                             }
                             return all;
                           })
    .def_property_readonly("followed", [](const Answer &own)
                           { return text(own.branches ? own.branches->parameter : ""); })
    .def_property_readonly("solutions", [](const Answer &own) { return own.solutions; });
  py::class_<Answers>(module, "Answers")
    .def_property_readonly("runs", [](const Answers &own) { return own.runs; })
    .def_property_readonly("tables", [](const Answers &own) { return texts(own.tables); });
}

void bind_host(py::module_ &module)
{
  py::class_<Host, std::shared_ptr<Host>>(module, "Host")
    .def(py::init(
      [](const std::optional<MPI_Fint> handle, const py::object &reaction, const py::object &show) {
        return std::make_shared<Host>(handle ? MPI_Comm_f2c(*handle) : MPI_COMM_SELF, reaction,
                                      show);
      }))
    .def("solve",
         [](Host &host, const std::vector<Assignment> &assignments, const std::string &title,
            const bool resume, const bool writes)
         {
           std::string all = resume ? "resume" : "";
           for (const Assignment &assignment : assignments)
             all.append(assignment.key).append("=").append(assignment.value).append("\n");
           host.read([&] { require_equal_on_ranks(all); });
           return host.solve(assignments, title, resume,
                             writes ? Study::Files::as_it_goes : Study::Files::none);
         })
    .def("save", [](Host &host, const Answer &answer, const std::string &path)
         { host.run([&] { answer.save(path); }); })
    .def("save", [](Host &host, const Answers &answers, const std::string &path)
         { host.run([&] { answers.save(path); }); })
    .def("evaluate", evaluate)
    .def("grid", grid_of)
    .def("take_notes", [](Host &host) { return listed(host.take_notes()); });
  module.def("world",
             []
             {
               ranks::require_mpi();
               return MPI_Comm_c2f(MPI_COMM_WORLD);
             });
}

/// The solve of a daemon thread, or a factorization that Ctrl-C has abandoned, must not meet the
/// destructors of its libraries. This is called late, so that its handler runs before all of them.
void guard_the_exit()
{
  on_exit(
    [](const int status, auto *)
    {
      if (!Abandonment::has_left_a_job() && !Host::is_any_running())
        return;
      std::fflush(nullptr);
      std::_Exit(status);
    },
    nullptr);
}
} // namespace

PYBIND11_MODULE(_core, module)
{
  // MPI starts on all ranks or on none, so under mpirun it cannot wait until one of them needs it.
  if (ranks::launched_in_parallel())
    ranks::require_mpi();
  py::module_::import("atexit").attr("register")(py::cpp_function(guard_the_exit));

  module.def("version", [] { return std::string(version()); });
  bind_errors(module);
  bind_input(module);
  bind_answers(module);
  bind_host(module);
}
} // namespace fixfem::python
