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
  output,
  check
};

constexpr std::array<const char *, 9> phase_names = {
  "mesh", "matrix", "solve", "residual", "estimate", "measure", "certify", "output", "check"};

/// Wall time by phase. It stands in for TimerOutput, whose sections communicate, which would hang
/// the other ranks when an exception unwinds one of them.
class Profile
{
public:
  /// Runs the job and books its time, less that which calls inside it book.
  template <typename Job>
  auto time(const Phase phase, const Job &job)
  {
    struct Booking
    {
      double &total, &booked, booked_before;
      Stopwatch watch;
      ~Booking()
      {
        const double own = watch.seconds() - (booked - booked_before);
        total += own;
        booked += own;
      }
    } const booking{seconds[static_cast<std::size_t>(phase)], booked, booked, Stopwatch()};
    return job();
  }

  std::array<double, phase_names.size()> seconds{};

private:
  double booked = 0;
};
} // namespace fixfem
