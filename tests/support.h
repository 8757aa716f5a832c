#pragma once

#include <fixfem/adaptive/history.h>
#include <fixfem/base/position.h>
#include <fixfem/base/text.h>

#include <gtest/gtest.h>
#include <nlohmann/json.hpp>

#include <filesystem>

namespace fixfem::test
{
namespace fs = std::filesystem;

/// Assignments such as "Problem/Epsilon=1e-4".
using Options = std::vector<std::string>;

inline const fs::path root = FIXFEM_ROOT;
inline const std::string paper_reaction = "Problem/Reaction=(1-u)/(1+exp(-(u-1)^2))";
/// The integral of the solution of -Laplace u = 1 on the unit square, from its Fourier series.
constexpr double torsion = 0.035144253738788;

using fixfem::operator+;
Options operator+(Options a, const Options &b);

/// A run in this process, without output files.
struct Solved : Result
{
  std::vector<double> probes;
  std::string notes;

  /// Throws if the run finished no mesh.
  const MeshRecord &last() const { return history.meshes.at(history.meshes.size() - 1); }
};

/// The options change a file of the project or, without one, the defaults.
Solved solve(const Options &options, const std::string &file = "");

/// The message with which a parameter file is refused, or an empty text.
std::string refusal(const fs::path &file, const Options &options = {});

/// The parameter file with all the values that a file sets, and the warnings about it.
std::string effective_parameters(const fs::path &file);

/// A case of reference-values.json.
nlohmann::json reference(const std::string &name);

/// The options that pose such a case, with its probes.
Options pose(const nlohmann::json &reference);

/// E = sqrt(2 (J(u_h) - J)).
double energy_error(const MeshRecord &mesh, const nlohmann::json &reference);

/// The product over the axes of the closed-form solution of -eps u'' = 1 - u, u(0) = u(1) = 0.
std::string layer_solution(unsigned int dim);

std::string read(const fs::path &path);

/// The rows of a CSV file without quoted commas, by column name.
std::vector<std::map<std::string, std::string>> read_csv(const fs::path &path);

/// Gives a test an empty working directory, and runs the program there.
class InDirectory : public testing::Test
{
protected:
  struct Exit
  {
    int status;
    std::string out, err;
  };

  void SetUp() override;
  void TearDown() override;

  static fs::path write(const fs::path &path, const std::string &content);

  /// The command for `fixfem file --set option... flag...` on so many ranks, without a report.
  static std::vector<std::string> command(const fs::path &file, const Options &options = {},
                                          const Options &flags = {}, unsigned int ranks = 1);

  /// Its output goes to the files stdout and stderr.
  static int start(const std::vector<std::string> &words);
  static Exit finish(int process);
  static Exit run(const std::vector<std::string> &words) { return finish(start(words)); }

  static nlohmann::json summary(const fs::path &directory = "output");

  /// A table without its times.
  static std::vector<std::map<std::string, std::string>>
  timeless_table(const fs::path &directory = "output", const std::string &file = "convergence.csv");

private:
  fs::path scratch;
};
} // namespace fixfem::test
