#pragma once

#include <fixfem/adaptive/checks.h>
#include <fixfem/adaptive/goal.h>
#include <fixfem/adaptive/reported_numbers.h>
#include <fixfem/adaptive/setup.h>
#include <fixfem/adaptive/stop_rules.h>
#include <fixfem/discretization/interpolation.h>
#include <fixfem/estimation/certificate.h>
#include <fixfem/estimation/estimator.h>

namespace fixfem
{
class Solver;

/// Is told of the progress of a run, on all ranks.
class Observer
{
public:
  virtual ~Observer() = default;

  /// Before the first step on a mesh.
  virtual void mesh_begun(const Solver & /*solver*/) {}

  /// After the last one; the history has its row.
  virtual void mesh_finished(const Solver & /*solver*/) {}
};

struct RunOptions
{
  /// Stop on the certified bound in place of the estimate.
  bool certify = false;
  std::vector<Observer *> observers;
  /// Asked after each step, on all ranks.
  std::function<bool()> is_interrupted;
  /// The clock behind the column `seconds`.
  Stopwatch clock;
  /// Whether Solver::solution() or discretization() may be called on some ranks only. With an
  /// adaptive degree, all ranks then prepare them for each observer and at the end of the run.
  bool prepares_solution = true;
};

/// What a run has learnt, apart from its mesh and solution.
struct Progress
{
  History history;
  Iteration::Memory memory;
  Scales scales;
  /// The last certified bound over the estimate of the same step, times bound_optimism; or 0.
  double bound_ratio = 0;
  /// See ReportedNumbers::remember().
  std::vector<EarlierValues> earlier_values = {};
};

/// Algorithm 1 of the paper: take a step, estimate, then iterate or refine, whichever error is
/// larger.
class Solver
{
public:
  /// Sets up the first mesh. Throws InputError.
  explicit Solver(const SolverSettings &settings, Notes notes = Notes());
  Solver(Setup setup, Notes notes);
  Solver(const Solver &) = delete;
  Solver &operator=(const Solver &) = delete;

  /// Makes a function the start of run(), in place of the initial guess, and refines the first mesh
  /// for it.
  void start_from(const Sampler &function);

  /// Runs until a stop rule holds. Divergence is a status, not an exception.
  Result run(const RunOptions &options = {});

  /// u_h at a point; nothing outside the domain.
  std::optional<double> value(const Position &point) const;

  const Setup &setup() const { return fixed; }
  /// The mesh with one element for all cells, and u_h in it. With an adaptive degree that is the
  /// element of the highest degree, and both are copies that are made when they are first asked
  /// for.
  const Discretization &discretization() const;
  const Vector &solution() const;
  /// The same in the space that the solver works in. Without an adaptive degree it is that one.
  const Discretization &working_discretization() const { return *mesh; }
  const Vector &working_solution() const { return u; }
  const Indicators &indicators() const { return last_indicators; }
  const History &history() const { return progress.history; }
  Profile &profile() const { return times; }

  /// The state before the first step on the present mesh, from which a run continues exactly.
  const Vector &solution_at_mesh_start() const { return start_u; }
  const Progress &progress_at_mesh_start() const { return start_progress; }

  /// Makes such a state the present one. `rebuild` turns the first mesh into the saved one, and
  /// returns the solution on it.
  void restore(const Progress &saved, const std::function<Vector(Discretization &)> &rebuild);

private:
  /// What lasts as long as one mesh.
  struct Stage;

  Verdict iterate_and_refine(const RunOptions &options);
  void begin_mesh(const RunOptions &options);
  Step take_step(Stage &stage);
  void estimate_error(Stage &stage, const Step &step);
  /// Gathers what judge() needs, and keeps what its checks compute.
  Verdict assess(Stage &stage, const Step &step, const RunOptions &options);
  /// Marks the cells that a verdict wants refined, or turns it into a stop if they are too small.
  Marks choose_cells(Verdict &verdict, Stage &stage);
  void finish_mesh(const Stage &stage, const Verdict &verdict, const RunOptions &options);
  void refine(Marks marks);

  /// Fills in all that a result says about the last iterate.
  void report(const RunOptions &options, Result &result);

  ErrorField error_field() const;
  ReportedNumbers::Source numbers_source(bool with_estimates);
  /// The solution in the richer space of the present mesh, or null if Newton's method finds none.
  RicherSolution *richer_solution();
  /// Renews the copies behind discretization() and solution(), if they are in use.
  void update_uniform_view() const;
  /// See Standing::bound_ratio.
  double hoped_bound_ratio() const;
  Certificate certify_solution(const RunOptions &options) const;
  void report_bound(const RunOptions &options, Result &result);

  Setup fixed;
  Notes notes;
  mutable Profile times;
  std::unique_ptr<Discretization> mesh;
  Vector u, start_u;
  mutable bool uses_uniform_view = false;
  mutable std::unique_ptr<Discretization> uniform_mesh;
  mutable Vector uniform_u;
  Progress progress, start_progress;
  Indicators last_indicators;
  /// Of the present u, once it has been asked for.
  std::optional<Certificate> certificate;
  std::optional<Balance> balance;
  bool is_stable = false;
  ReportedNumbers numbers;
  /// Of the present mesh, once it has been asked for.
  std::optional<std::unique_ptr<RicherSolution>> richer;
};
} // namespace fixfem
