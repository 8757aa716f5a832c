#include "support.h"

#include <fixfem/base/errors.h>
#include <fixfem/base/ranks.h>
#include <fixfem/study/study.h>

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <fstream>

namespace fixfem::test
{
namespace
{
Notes collecting(std::string &text)
{
  return Notes([&text](const Note &note) { text += note.key + ": " + note.text + "\n"; });
}

std::vector<char *> pointers(std::vector<std::string> &texts)
{
  std::vector<char *> result(texts.size() + 1);
  std::transform(texts.begin(), texts.end(), result.begin(),
                 [](std::string &text) { return text.data(); });
  return result;
}
} // namespace

Options operator+(Options a, const Options &b)
{
  a.insert(a.end(), b.begin(), b.end());
  return a;
}

Solved solve(const Options &options, const std::string &file)
{
  Solved solved;
  Notes notes = collecting(solved.notes);
  Settings settings =
    Settings::from(read_assignments(file.empty() ? "/dev/null" : root / file, options, notes));
  settings.probe_points = settings.output.probe_points(settings.dimension, settings.evaluator());
  Solver solver(settings, notes);
  RunOptions run;
  run.certify = settings.output.certify;
  static_cast<Result &>(solved) = solver.run(run);
  for (const Position &point : settings.probe_points)
    solved.probes.push_back(solver.value(point).value_or(NAN));
  return solved;
}

std::string refusal(const fs::path &file, const Options &options)
{
  try
  {
    RunContext context;
    const Study study(read_assignments(file, options, context.notes), context);
  }
  catch (const InputError &error)
  {
    return error.what();
  }
  return {};
}

std::string effective_parameters(const fs::path &file)
{
  std::string warnings;
  Notes notes = collecting(warnings);
  const std::string values = Settings::from(read_assignments(file, {}, notes)).print();
  return values + warnings;
}

nlohmann::json reference(const std::string &name)
{
  for (const nlohmann::json &entry :
       nlohmann::json::parse(read(root / "tests/reference-values.json")))
    if (entry["name"] == name)
      return entry;
  throw std::out_of_range("no reference " + name);
}

Options pose(const nlohmann::json &reference)
{
  const std::string domain = reference["domain"];
  std::vector<std::string> probes;
  for (const nlohmann::json &probe : reference["probes"])
    probes.push_back(replace_all(replace_all(probe["point"].dump(), "[", ""), "]", ""));
  return {"Dimension=" + std::to_string(reference["probes"][0]["point"].size()),
          "Problem/Epsilon=" + reference["epsilon"].dump(),
          "Problem/Reaction=" + reference["reaction"].get<std::string>(),
          "Problem/Dirichlet=" + reference["boundary"].dump(),
          std::string("Mesh/Generator=") + (domain == "disc" || domain == "ball" ? "hyper_ball"
                                            : domain == "L"                      ? "hyper_L"
                                                                                 : "hyper_cube"),
          "Output/Probes=" + join(probes, ";")};
}

double energy_error(const MeshRecord &mesh, const nlohmann::json &reference)
{
  return std::sqrt(2 * std::abs(mesh.energy.value() - reference["energy"].get<double>()));
}

std::string layer_solution(const unsigned int dim)
{
  std::vector<std::string> factors;
  for (unsigned int k = 0; k < dim; ++k)
    factors.push_back(
      replace_all("(1-(exp(-X/sqrt(eps))+exp((X-1)/sqrt(eps)))/(1+exp(-1/sqrt(eps))))", "X",
                  std::string(1, "xyz"[k])));
  return "Problem/Exact solution=" + join(factors, "*");
}

std::string read(const fs::path &path)
{
  return read_bytes(path, SIZE_MAX);
}

std::vector<std::map<std::string, std::string>> read_csv(const fs::path &path)
{
  const std::vector<std::string> lines = split(trim(read(path)), '\n'),
                                 names = split(lines[0], ',');
  std::vector<std::map<std::string, std::string>> rows(lines.size() - 1);
  for (std::size_t i = 1; i < lines.size(); ++i)
    for (std::size_t j = 0; j < names.size(); ++j)
      rows[i - 1][names[j]] = split(lines[i], ',').at(j);
  return rows;
}

void InDirectory::SetUp()
{
  std::string pattern = (fs::temp_directory_path() / "fixfem-test-XXXXXX").string();
  ASSERT_NE(mkdtemp(pattern.data()), nullptr);
  scratch = pattern;
  fs::current_path(scratch);
}

void InDirectory::TearDown()
{
  fs::current_path(scratch.parent_path());
  fs::remove_all(scratch);
}

fs::path InDirectory::write(const fs::path &path, const std::string &content)
{
  fs::create_directories(fs::absolute(path).parent_path());
  std::ofstream(path, std::ios::binary) << content;
  return path;
}

std::vector<std::string> InDirectory::command(const fs::path &file, const Options &options,
                                              const Options &flags, const unsigned int ranks)
{
  Options words = {FIXFEM_PROGRAM, file.string(), "--set", "Output/Report=false"};
  if (ranks > 1)
    words = Options{"mpirun", "-np", std::to_string(ranks)} + words;
  for (const std::string &option : options)
    words = words + Options{"--set", option};
  return words + flags;
}

int InDirectory::start(const std::vector<std::string> &words)
{
  // This process may have started MPI, whose variables would mislead a child.
  Options arguments = words,
          environment = {"OMPI_ALLOW_RUN_AS_ROOT=1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1",
                         "OMPI_MCA_rmaps_base_oversubscribe=1", "OMPI_MCA_mpi_yield_when_idle=1"};
  for (char **variable = environ; *variable != nullptr; ++variable)
    if (const std::string text = *variable;
        text.rfind("OMPI_", 0) != 0 && text.rfind("PMIX_", 0) != 0 && text.rfind("ORTE_", 0) != 0)
      environment.push_back(text);

  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "stdout", O_WRONLY | O_CREAT | O_TRUNC,
                                   0600);
  posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "stderr", O_WRONLY | O_CREAT | O_TRUNC,
                                   0600);
  pid_t process = 0;
  const int error = posix_spawnp(&process, arguments[0].c_str(), &actions, nullptr,
                                 pointers(arguments).data(), pointers(environment).data());
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0)
    throw std::runtime_error("cannot start " + words[0]);
  return process;
}

InDirectory::Exit InDirectory::finish(const int process)
{
  int status = 0;
  waitpid(process, &status, 0);
  return {WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status), read("stdout"),
          read("stderr")};
}

nlohmann::json InDirectory::summary(const fs::path &directory)
{
  return nlohmann::json::parse(read(directory / "summary.json"));
}

std::vector<std::map<std::string, std::string>>
InDirectory::timeless_table(const fs::path &directory, const std::string &file)
{
  auto rows = read_csv(directory / file);
  for (auto &row : rows)
    row.erase("seconds");
  return rows;
}
} // namespace fixfem::test

int main(int argc, char **argv)
{
  // Some tests also run under mpirun.
  const fixfem::ranks::Session session;
  testing::InitGoogleTest(&argc, argv);
  return RUN_ALL_TESTS();
}
