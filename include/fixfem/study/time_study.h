#pragma once

#include <fixfem/output/series_files.h>
#include <fixfem/output/time_checkpoint.h>
#include <fixfem/study/results.h>

namespace fixfem
{
/// A run in time with its files, which it writes as it goes.
class TimeStudy : private TimeObserver
{
public:
  /// `input` has the values of all keys. Checks the settings and, with `resume`, the checkpoint.
  /// The settings and the context must outlive it. Throws InputError.
  TimeStudy(const Settings &settings, Setup setup, const Fingerprint &input, RunContext &context);

  /// Throws InputError for the keys that have no form in time.
  static void check(const Settings &settings);

  const Evolution &evolution() const { return *run; }

  /// Returns the report, which is bare without a directory. Throws OutputError.
  Report execute(std::optional<OutputDirectory> directory, const Requests &requests,
                 const std::string &identity, const Stopwatch &clock);

  // These are for the time after execute(), in a context that keeps the solutions.

  Answer answer(const Requests &requests, const std::string &identity) const;
  /// Writes what execute() writes into a directory, but for the checkpoint. Throws OutputError.
  Report save(const OutputDirectory &target, const Requests &requests, const std::string &identity);

private:
  void started(const Evolution &evolution) override;
  void output_reached(const Evolution &evolution) override;
  void step_finished(Evolution &evolution) override;

  void prepare_directory();
  void show_heading() const;
  /// Keeps the present solution, writes it into the list and takes its picture, as far as wanted.
  void keep_solution();
  void take_picture(const Space &space, const Vector &u, double time, std::size_t number);
  void write_series();
  void show_row(const SeriesRow &row) const;
  /// By the pace of the last part of the march.
  std::string time_left() const;
  Report write_results(const Requests &requests, const std::string &identity);

  const Settings &settings;
  RunContext &context;
  Fingerprint fingerprint;
  std::unique_ptr<Evolution> run;
  bool is_resumed = false;
  double earlier_seconds = 0;

  Result result;
  /// Those at the start and the output times, and the copy of the problem that they share.
  KeptSolutions kept;
  std::shared_ptr<Problem> kept_problem;

  std::optional<OutputDirectory> directory;
  std::optional<SeriesPictures> pictures;
  Stopwatch clock, since_series, since_checkpoint;
  std::size_t n_written_rows = 0, n_saved_rows = 0;
  /// The seconds and the times of two earlier moments, the later at most twice as far in.
  std::array<std::array<double, 2>, 2> marks{};
};
} // namespace fixfem
