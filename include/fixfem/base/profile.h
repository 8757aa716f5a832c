#pragma once

#include <array>
#include <chrono>

namespace fixfem
{
class Stopwatch
{
public:
  Stopwatch() = default;

  /// Starts at so many seconds.
  explicit Stopwatch(const double offset) : offset(offset) {}

  double seconds() const
  {
    return offset + std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  }

private:
  double offset = 0;
  std::chrono::steady_clock::time_point start = std::chrono::steady_clock::now();
};

enum class Phase
{
  mesh,
  matrix,
  solve,
  residual,
  estimate,
  measure,
  certify,
  output
};

constexpr std::array<const char *, 8> phase_names = {"mesh",     "matrix",  "solve",   "residual",
                                                     "estimate", "measure", "certify", "output"};

/// Wall time by phase. It stands in for TimerOutput, whose sections communicate, which would hang
/// the other ranks when an exception unwinds one of them.
class Profile
{
public:
  /// Runs the job and books its time. Calls do not nest.
  template <typename Job>
  auto time(const Phase phase, const Job &job)
  {
    struct Booking
    {
      double &total;
      Stopwatch watch;
      ~Booking() { total += watch.seconds(); }
    } const booking{seconds[static_cast<std::size_t>(phase)], Stopwatch()};
    return job();
  }

  std::array<double, phase_names.size()> seconds{};
};
} // namespace fixfem
