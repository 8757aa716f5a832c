#include <fixfem/base/text.h>
#include <fixfem/discretization/kernels/flux_values.h>
#include <fixfem/output/axes.h>
#include <fixfem/output/directory.h>
#include <fixfem/output/series_files.h>
#include <fixfem/output/tables.h>

namespace fixfem
{
namespace
{
/// The report has at most so many curves against the time, and pictures of so many species.
constexpr std::size_t most_curves = 12, most_pictured_species = 4;

/// In 1D, and in more dimensions: the most frames that are kept, and their pixels.
constexpr std::array<std::size_t, 2> most_frames = {128, 16}, frame_pixels = {600, 300};

/// So many profiles can be told apart, and every so many pixels of them go into the picture in
/// time.
constexpr std::size_t most_profiles = 6, thinning = 2;

/// Times that span more than this factor, with most of them early, get a logarithmic axis.
constexpr double logarithmic_span = 100;

bool are_logarithmic(const std::vector<double> &times)
{
  return times.size() > 2 && times[0] > 0 && times.back() > logarithmic_span * times[0] &&
         times[times.size() / 2] < times.back() / 8;
}

std::string time_axis(const std::string &axis, const std::vector<double> &times)
{
  return are_logarithmic(times) ? logarithmic_axis(axis, Range::of(times))
                                : linear_axis(axis, with_margin(Range::of(times)));
}

std::string plain_number(const std::optional<double> &value)
{
  return value ? csv_field(value) : "NaN";
}

Plot curve_in_time(const std::size_t number, const std::vector<double> &times,
                   const std::vector<Estimated> &values)
{
  std::string data = axis_labels("t", values[0].name);
  Range range = Range::empty();
  for (std::size_t i = 0; i < times.size(); ++i)
  {
    const double value = values[i].value.value_or(NAN), bar = values[i].error_estimate.value_or(0);
    data += join({csv_field(times[i]), plain_number(values[i].value), csv_field(bar)}, " ") + "\n";
    range = range.hull(value - bar).hull(value + bar);
  }
  return {"series-" + padded(number), values[0].name + " against the time, with its error bars.",
          read_axis_labels + time_axis("x", times) +
            linear_axis("y", with_margin(range.is_bounded() ? range : Range())) +
            "set grid\nset key off\nplot data index 1 using 1:2 with lines lc '#2b3a9c' lw 2, \\\n"
            "     data index 1 using 1:2:3 with yerrorbars lc '#c0182c' pt 7 ps 0.4\n",
          data, number == 1};
}

Plot effort_in_time(const std::vector<double> &times, const TimeSeries &series)
{
  std::string data = "# time steps unknowns\n";
  Range unknowns;
  for (const SeriesRow &row : series)
  {
    data +=
      join({csv_field(row.time), csv_field(row.time_steps), csv_field(row.mesh.unknowns)}, " ") +
      "\n";
    unknowns = unknowns.hull(static_cast<double>(row.mesh.unknowns));
  }
  return {"effort", "The steps since the start, and the unknowns, at the output times.",
          time_axis("x", times) +
            "set yrange [0:" + to_text(1.1 * static_cast<double>(series.back().time_steps)) +
            "]\nset y2range [0:" + to_text(1.1 * unknowns.upper) +
            "]\nset y2tics\nset ytics nomirror\nset xlabel 't'\nset ylabel 'steps'\nset y2label "
            "'unknowns'\n"
            "set grid\nset key outside top center horizontal\n"
            "plot data using 1:2 with linespoints lc '#2b3a9c' lw 2 pt 7 ps 0.4 title 'steps', \\\n"
            "     data using 1:3 axes x1y2 with linespoints lc '#e09000' lw 2 pt 5 ps 0.4 title "
            "'unknowns'\n",
          data};
}

/// The pictures of one species at some times.
struct Course
{
  std::string ending, label;
  std::vector<double> times = {};
  std::vector<const Raster *> rasters = {};
  Range range = Range::empty();

  std::string position(const std::size_t frame, const std::size_t pixel) const
  {
    return to_text(rasters[frame]->centre(pixel, 0)[0], 10);
  }
  std::string value(const std::size_t frame, const std::size_t pixel) const
  {
    return plain_number(if_finite(rasters[frame]->values[pixel]));
  }
  std::string x_axis() const
  {
    return "set xlabel 'x'\n" +
           linear_axis("x", {rasters[0]->window.lower[0], rasters[0]->window.upper[0]});
  }
};

Plot profiles_of(const Course &course)
{
  const std::size_t last = course.times.size() - 1, n = std::min(most_profiles, last + 1);
  std::string data;
  std::vector<std::string> curves;
  for (std::size_t i = 0; i < n; ++i)
  {
    const std::size_t frame = i * last / std::max<std::size_t>(n - 1, 1);
    for (std::size_t pixel = 0; pixel < course.rasters[frame]->width; ++pixel)
      data += course.position(frame, pixel) + " " + course.value(frame, pixel) + "\n";
    data += "\n\n";
    curves.push_back("data index " + std::to_string(i) + " with lines lw 2 lc palette frac " +
                     to_text(0.05 + 0.8 * static_cast<double>(i) / static_cast<double>(n)) +
                     " title 't = " + to_text(course.times[frame], 4) + "'");
  }
  return {"profiles" + course.ending, "Profiles of " + course.label + " at some output times.",
          course.x_axis() + linear_axis("y", with_margin(course.range)) + solution_palette() +
            "unset colorbox\nset ylabel '" + course.label +
            "' noenhanced\nset grid\nset key outside top center horizontal\nplot " +
            join(curves, ", \\\n     ") + "\n",
          data, true};
}

Plot history_of(const Course &course)
{
  const std::vector<double> later(course.times.begin() + 1, course.times.end());
  const bool is_logarithmic = are_logarithmic(later);
  std::string data = "# x t value\n";
  for (std::size_t frame = is_logarithmic ? 1 : 0; frame < course.times.size(); ++frame)
  {
    for (std::size_t pixel = 0; pixel < course.rasters[frame]->width; pixel += thinning)
      data += join({course.position(frame, pixel), csv_field(course.times[frame]),
                    course.value(frame, pixel)},
                   " ") +
              "\n";
    data += "\n";
  }
  return {"history" + course.ending, course.label + " over x and t, from the output times.",
          course.x_axis() +
            (is_logarithmic ? logarithmic_axis("y", Range::of(later))
                            : linear_axis("y", Range::of(course.times))) +
            linear_axis("cb", shown_range(course.range)) + solution_palette() +
            "set ylabel 't'\nset cblabel '" + course.label +
            "' noenhanced\nset tics out\nset key off\nset view map\nset lmargin at screen "
            "0.14\nset rmargin at screen 0.76\n"
            "set bmargin at screen 0.15\nset tmargin at screen 0.95\nset pm3d corners2color "
            "mean\nsplot data with pm3d\n",
          data, true};
}
} // namespace

std::vector<Plot> series_plots(const Setup &setup, const TimeSeries &series)
{
  if (series.empty())
    return {};
  std::vector<double> times;
  std::vector<std::vector<Estimated>> curves;
  for (const SeriesRow &row : series)
  {
    times.push_back(row.time);
    std::vector<Estimated> numbers = row.mesh.quantities;
    for (const SpeciesResult &own : row.species)
      numbers.insert(numbers.end(), own.probes.begin(), own.probes.end());
    for (const SpeciesResult &own : row.species)
      if (setup.problem.quantities.empty())
        numbers.push_back({integral_name(own.name), own.integral, own.integral_error_estimate});
    curves.resize(std::min(numbers.size(), most_curves));
    for (std::size_t i = 0; i < curves.size(); ++i)
      curves[i].push_back(numbers[i]);
  }
  std::vector<Plot> plots;
  plots.reserve(curves.size() + 1);
  for (const std::vector<Estimated> &curve : curves)
    plots.push_back(curve_in_time(plots.size() + 1, times, curve));
  plots.push_back(effort_in_time(times, series));
  return plots;
}

void SeriesPictures::take(const Setup &setup, const Space &space, const Vector &u,
                          const double time, const std::size_t number, const bool is_last)
{
  const std::size_t kind = space.mesh.dim == 1 ? 0 : 1;
  if (number == 0)
  {
    frames.clear();
    stride = 1;
  }
  if (number % stride > 0 && !is_last)
    return;
  // A run may stop early, so the frames are thinned out only once there are too many.
  if (frames.size() == most_frames[kind] && !is_last)
  {
    for (std::size_t i = 1; 2 * i < frames.size(); ++i)
      frames[i] = std::move(frames[2 * i]);
    frames.erase(frames.begin() + static_cast<std::ptrdiff_t>(frames.size() / 2), frames.end());
    stride *= 2;
  }
  if (!slice)
    slice = telling_plane(space, u, setup.settings.probe_points);
  Frame &frame = frames.emplace_back(Frame{time, {}});
  for (unsigned int k = 0; k < std::min<std::size_t>(space.n_species(), most_pictured_species); ++k)
    frame.rasters.emplace_back(space.of_species(k), u, Window::whole(space.mesh, *slice),
                               frame_pixels[kind]);
}

std::vector<Plot> SeriesPictures::plots(const Problem &problem) const
{
  // Pictures are stored in single precision.
  constexpr double largest_pictured = 1e30;
  std::vector<Plot> plots;
  for (unsigned int k = 0; frames.size() > 1 && k < frames[0].rasters.size(); ++k)
  {
    Course course{problem.is_system() ? "-species-" + std::to_string(k + 1) : "",
                  problem.of_species(k).symbol()};
    for (const Frame &frame : frames)
    {
      course.times.push_back(frame.time);
      for (const double value : course.rasters.emplace_back(&frame.rasters[k])->values)
        course.range = std::isfinite(value) ? course.range.hull(value) : course.range;
    }
    if (!(course.range.magnitude() < largest_pictured))
      continue;
    if (problem.domain.dim == 1)
      plots.insert(plots.end(), {profiles_of(course), history_of(course)});
    for (std::size_t i = 0; i < frames.size() && problem.domain.dim > 1; ++i)
    {
      Plot &plot = plots.emplace_back(raster_plot(
        "frame" + course.ending + "-" + padded(i),
        course.label + " at t = " + to_text(course.times[i]) +
          (problem.domain.dim == 3
             ? std::string(", on the slice ") + "xyz"[slice->axis] + " = " + to_text(slice->height)
             : "") +
          ". The slider below chooses the time.",
        course.label, *course.rasters[i], course.range));
      plot.leads = true;
      plot.film = "film" + course.ending;
    }
  }
  return plots;
}
} // namespace fixfem
