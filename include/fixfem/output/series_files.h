#pragma once

#include <fixfem/output/plots.h>
#include <fixfem/output/raster.h>
#include <fixfem/time/evolution.h>

namespace fixfem
{
/// The text of series.csv.
std::string series_csv(const Setup &setup, const TimeSeries &series);

/// The numbers of a series against the time with their bars, and its steps and unknowns.
std::vector<Plot> series_plots(const Setup &setup, const TimeSeries &series);

/// Keeps small pictures of the solution at some output times, for the report.
class SeriesPictures
{
public:
  explicit SeriesPictures(const std::optional<Plane> &slice) : slice(slice) {}

  /// The solution at the output time with this number. At the start, which has the number zero, it
  /// forgets all earlier ones. All ranks take part.
  void take(const Setup &setup, const Space &space, const Vector &u, double time,
            std::size_t number, bool is_last);

  /// In 1D the profiles and a picture over x and t, and else the frames of a film.
  std::vector<Plot> plots(const Problem &problem) const;

private:
  struct Frame
  {
    double time;
    /// For the first few species.
    std::vector<Raster> rasters;
  };

  std::optional<Plane> slice;
  std::vector<Frame> frames;
  /// Every so many output times have a frame.
  std::size_t stride = 1;
};
} // namespace fixfem
