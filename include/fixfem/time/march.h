#pragma once

#include <fixfem/problem/time_features.h>
#include <fixfem/time/reshaping.h>
#include <fixfem/time/watch.h>

namespace fixfem
{
/// A march cannot go on. It is thrown on all ranks together.
class Halt : public std::runtime_error
{
public:
  Halt(const Status status, const std::string &reason) : std::runtime_error(reason), status(status)
  {
  }
  Status status;
};

/// How carefully one march is to work.
struct Care
{
  /// The factor on the tolerance in the errors of single steps.
  double tightness = 1;
  /// The power of the share of time in the weights after a rough start; see March.
  double leniency = 2;
  /// For each species that starts from a constant, the range below which its own does not count.
  std::vector<double> least_ranges = {};
};

/// The numbers that a march keeps from step to step.
struct MarchState
{
  double time = 0;
  /// The length that the next step is to have, and the most that an unstable mode allows.
  double step = 0, longest_step = infinity;
  /// The length of the last step for which such modes were looked for.
  double checked_step = 0;
  std::size_t n_steps = 0, n_outputs = 0, n_steps_on_mesh = 0;
  /// The time of the start or of the last jump of the data, and the first output time after it.
  double restarted_at = 0, needed_at = 0;
  /// Whether no step has been taken since then, and whether it has made layers.
  bool is_first = true, is_rough = false;
  /// What the growth of the difference from the twin has made of the tightness, up to 1.
  double restraint = 1;
  /// The last time at which that difference was within the tolerance.
  double trusted_until = 0;
  /// The time in which the solution has last grown by its own size.
  double doubling_time = infinity;
  /// Its size when that time was last a fair part of the run.
  double calm_size = 0;
  /// The relative error that the rounding of the times can have caused, as it does in a short
  /// pulse.
  double blur = 0;
  /// The rate at which a nonlinear f lets errors grow; and whether none can grow or travel.
  double growth = 0;
  bool only_decays = false;
  /// For each species: the largest range at one time, and the least and the greatest value.
  std::vector<double> ranges = {}, minima = {}, maxima = {};
  /// For each species, the largest size that the mean of the difference has had of late.
  std::vector<double> recent_offsets = {};
};

/// One way through time with one Care. It chooses the steps and the meshes from what the twin has
/// beyond the solution: its highest coefficient in time, and its highest degrees in space.
///
/// A start that does not fit the walls, or a jump of the data, makes layers that no mesh and no
/// step could follow from their beginning. But most of their errors die out. So after such a
/// *rough* start, errors count with a power of the share of the time to the next output that has
/// passed. The twin shows what is left of them there.
class March
{
public:
  /// The adaptation must be on its first mesh. All must outlive it.
  March(Adaptation &adaptation, const std::vector<Problem *> &members, const TimeFeatures &features,
        Care care, double member_spread);

  /// Takes up the initial values. Throws Halt.
  void start();

  /// Why a step has ended where it has.
  enum class Arrival
  {
    on_the_way,
    output,
    stop
  };

  /// Takes one step, with as many attempts and meshes as it needs. Throws Halt. The stages can
  /// then be read, until finish_step() makes the end the next beginning, and adapts the mesh.
  Arrival take_step();
  void finish_step();

  /// For each species: the range that the tolerance is relative to, and the error that it allows.
  double scale(unsigned int species) const;
  double allowed_error(unsigned int species) const;

  /// After take_step(): the size of the difference from the twin, which singular points weaken; and
  /// the estimate of the largest error of each species that follows from it.
  CellNumbers differences;
  std::vector<double> estimates;
  std::vector<double> volumes() const { return rates.value().volumes; }
  Range times{};

  MarchState state;
  Twins twins;
  Watch watch;

private:
  /// The relative errors that a step may have in time and in space.
  double time_accuracy() const;
  double space_accuracy() const;
  /// That of which the accuracy in space is a share.
  double whole_accuracy() const;
  static double thinnest_edge(const FlatMesh &mesh, CellIndex cell);
  double iteration_accuracy() const;

  /// Chooses `times`, and returns whether they end at a jump of the data.
  bool choose_times();
  /// The scale that the errors of a step count in, for a function of the richer space at its end.
  std::vector<double> step_scales(const Vector &twin) const;
  void weigh_cells(const Vector &plain, const Vector &twin);
  /// Makes `reshaper` for a function of the richer space.
  void examine(const Vector &twin);
  double time_error() const;
  /// The share of the time to the next output that has passed since a rough start; or else 1.
  double passed_share() const;
  /// The size below which no cell is cut, or zero.
  double finest_cell() const;
  void notice_layers();
  bool refine_for_unseen_data();
  void reshape(Reshaping plan);
  void shorten(double factor, const std::string &cause);
  [[noreturn]] void give_up(Status status, const std::string &cause) const;
  bool passes_over_growth(double error);
  /// Whether the step must be taken again, to end where the stop condition begins to hold.
  bool aims_at_stop(Arrival &arrival);
  void record_step();
  void begin_afresh();

  Adaptation &adaptation;
  const Setup &setup;
  Problem &problem;
  const Schedule &schedule;
  const TimeFeatures &features;
  Care care;
  /// The relative difference of the constants between the members, or 1.
  double member_spread;
  /// For each species, whether its data are searched for hidden features.
  std::vector<bool> searched;

  // These belong to the present step.

  /// The scales that its errors count in, and those before it.
  std::vector<double> scales, earlier_scales;
  /// The reciprocals of the errors that matter, for an accuracy of 1.
  CellNumbers weights;
  /// Below 1 near the points where no error in the maximum can fall.
  CellNumbers point_weights;
  /// See Amplification.
  std::vector<double> oversizes;
  std::optional<LocalRates> rates;
  std::optional<Reshaper> reshaper;
  bool ends_at_jump = false;
  std::optional<double> aim;
  unsigned int n_aims = 0;
};
} // namespace fixfem
