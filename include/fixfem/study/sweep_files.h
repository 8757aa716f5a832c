#pragma once

#include <fixfem/study/results.h>

namespace fixfem
{
/// The joint results of the runs of a sweep, and their files.
class SweepFiles
{
public:
  /// `runs` is from expand_sweep(). Without a directory nothing is written. With one, the results
  /// of earlier runs go, but for the folders that are to be resumed. Throws OutputError.
  SweepFiles(const Settings &settings, const std::vector<std::vector<Assignment>> &runs,
             RunContext context, std::optional<OutputDirectory> directory);

  /// That of the folder of a run, which counts from zero.
  static std::string name_of(const std::size_t run) { return "run-" + padded(run + 1); }

  /// Takes the runs in their order, up to one that is interrupted. `execute` gets the number of a
  /// run and a function that opens its folder, and returns its report and its settings.
  using Opener = std::function<OutputDirectory()>;
  Report
  collect(const std::function<std::pair<Report, Settings>(std::size_t, const Opener &)> &execute);

private:
  void write_report(const std::vector<Figure> &last_figures);

  const Settings &settings;
  const std::vector<std::vector<Assignment>> &runs;
  RunContext context;
  std::optional<OutputDirectory> directory;
  Report report;
  std::set<unsigned int> dimensions;
  bool is_a_study = false;
};
} // namespace fixfem
