#include <fixfem/base/limits.h>
#include <fixfem/base/text.h>
#include <fixfem/base/threads.h>
#include <fixfem/discretization/functionals.h>
#include <fixfem/output/plots.h>
#include <fixfem/output/png.h>
#include <fixfem/output/raster.h>

#include <boost/format.hpp>

namespace fixfem
{
namespace
{
/// A zoom is labelled with offsets from its corner, since coordinates would differ in late digits.
std::string axis_label(const char axis, const double origin)
{
  return std::string("set ") + axis + "label '" + axis +
         (origin == 0 ? "" : (origin > 0 ? " - " : " + ") + to_text(std::abs(origin), 10)) + "'\n";
}

Range with_margin(const Range &range)
{
  const bool is_flat = range.width() <= 1e-6 * range.magnitude();
  const double margin =
    range.magnitude() == 0 ? 1 : 0.01 * (is_flat ? range.magnitude() : range.width());
  return {range.lower - margin, range.upper + margin};
}

std::string value_range(const char *axis, const Range &range)
{
  return std::string("set ") + axis + "range [" + to_text(range.lower, 12) + ":" +
         to_text(range.upper, 12) + "]\n";
}

Plot profile(const std::string &name, const std::string &caption, const Solver &solver,
             const Raster &raster, const Position &origin, const Range &range)
{
  // The ends of the window belong to the curve, or a layer thinner than a pixel would not show.
  const auto end_point = [&](const Position &x)
  {
    const std::optional<double> value = solver.value(x);
    return value ? to_text(x[0] - origin[0], 8) + " " + to_text(*value, 10) + " 0 NaN\n" : "";
  };
  std::string data = "# x u is_vertex degree\n" + end_point(raster.window.lower);
  for (std::size_t i = 0; i < raster.width; ++i)
    if (std::isfinite(raster.values[i]))
      data += to_text(raster.centre(i, 0)[0] - origin[0], 8) + " " + to_text(raster.values[i], 10) +
              (raster.is_on_edge(i, 0) ? " 1 " : " 0 ") + to_text(raster.degree(i)) + "\n";
  const bool shows_degrees = solver.setup().has_adaptive_degree();
  return {name, caption,
          (shows_degrees ? "set y2range [0:" + std::to_string(limits::degree + 1) +
                             "]\nset y2tics 2\nset ytics nomirror\nset y2label 'degree'\n"
                         : "") +
            axis_label('x', origin[0]) + value_range("y", with_margin(range)) + "set xrange [" +
            to_text(raster.window.lower[0] - origin[0]) + ":" +
            to_text(raster.window.upper[0] - origin[0]) + "]\n" +
            "set ylabel 'u'\nset grid\nset key outside top center horizontal\n"
            "plot data using 1:2 with lines lc '#2b3a9c' lw 2 title 'u', \\\n     data using 1:($3 "
            "> 0 ? $2 : NaN) with points lc '#c0182c' pt 7 ps 0.6 title 'vertices of the mesh'" +
            (shows_degrees
               ? ", \\\n     data using 1:4 axes x1y2 with lines lc '#e09000' title 'degree'\n"
               : "\n"),
          data + end_point(raster.window.upper)};
}

enum class Shown
{
  solution,
  solution_and_mesh,
  degrees_and_mesh
};

constexpr std::array<Color, 5> ramp = {
  {{95, 127, 214}, {79, 176, 204}, {143, 211, 168}, {216, 234, 143}, {255, 226, 138}}};
constexpr Color ink = {32, 36, 44}, paper = {255, 255, 255};

/// The colour at a fraction of the ramp.
Color shade(const double fraction)
{
  const double place = std::clamp(fraction, 0., 1.) * (ramp.size() - 1);
  const std::size_t below = std::min<std::size_t>(ramp.size() - 2, static_cast<std::size_t>(place));
  Color color{};
  for (std::size_t c = 0; c < 3; ++c)
    color[c] = static_cast<std::uint8_t>(
      std::lround(ramp[below][c] +
                  (place - static_cast<double>(below)) * (ramp[below + 1][c] - ramp[below][c])));
  return color;
}

/// The command for a palette of so many equal steps. It begins with a dark one, for the edges.
std::string palette_command(const std::size_t n_steps)
{
  const auto stop = [](const double at, const Color &color)
  {
    return to_text(at) +
           (boost::format(" '#%02x%02x%02x'") % +color[0] % +color[1] % +color[2]).str();
  };
  std::vector<std::string> stops = {stop(0, ink), stop(0.0025, ink)};
  const auto n = static_cast<double>(n_steps);
  if (n_steps > limits::degree)
    for (std::size_t i = 0; i < ramp.size(); ++i)
      stops.push_back(stop(std::max(0.0025, static_cast<double>(i) / (ramp.size() - 1)), ramp[i]));
  else
    for (std::size_t i = 0; i < 2 * n_steps; ++i)
    {
      const std::size_t step = i / 2, end = (i + 1) / 2;
      stops.push_back(stop(std::max(0.0025, static_cast<double>(end) / n),
                           shade((static_cast<double>(step) + 0.5) / n)));
    }
  return "set palette defined (" + join(stops, ", \\\n  ") + ")\n";
}

/// The data are single-precision numbers, row by row, NaN outside the domain. The edges of the
/// cells get a value below all others. `values` is the range of u, or of the degrees.
Plot image(const std::string &name, const std::string &caption, const Raster &raster,
           const Position &origin, const Range &values, const Shown shown)
{
  const bool shows_degrees = shown == Shown::degrees_and_mesh;
  const Range range =
    shows_degrees ? Range{values.lower - 0.5, values.upper + 0.5} : with_margin(values);
  const std::size_t n_steps = shows_degrees ? std::lround(range.width()) : 254;
  std::vector<Color> palette;
  for (std::size_t i = 0; i < n_steps; ++i)
    palette.push_back(shade((static_cast<double>(i) + 0.5) / static_cast<double>(n_steps)));
  palette.insert(palette.end(), {ink, paper});

  std::vector<float> pixels(raster.values.size());
  std::vector<std::uint8_t> colors(pixels.size());
  const double scale = static_cast<double>(n_steps) / range.width();
  for (std::size_t j = 0, at = 0; j < raster.height; ++j)
    for (std::size_t i = 0; i < raster.width; ++i, ++at)
    {
      const bool is_edge = shown != Shown::solution && raster.is_on_edge(i, j),
                 is_inside = std::isfinite(raster.values[at]);
      const double value = shows_degrees ? raster.degree(at) : raster.values[at];
      pixels[at] = is_edge ? -1e38F : is_inside ? static_cast<float>(value) : NAN;
      colors[(raster.height - 1 - j) * raster.width + i] =
        is_edge      ? n_steps
        : !is_inside ? n_steps + 1
                     : static_cast<std::size_t>(std::clamp((value - range.lower) * scale, 0.,
                                                           static_cast<double>(n_steps - 1)));
    }
  const Position lower = raster.window.lower - origin, upper = raster.window.upper - origin,
                 first = raster.centre(0, 0) - origin,
                 pixel = raster.centre(1, 1) - raster.centre(0, 0);
  const double aspect = static_cast<double>(raster.height) / static_cast<double>(raster.width);
  const std::string layout = "binary array=(" + std::to_string(raster.width) + "," +
                             std::to_string(raster.height) + ") format='%float32' origin=(" +
                             to_text(first[0], 10) + "," + to_text(first[1], 10) +
                             ") dx=" + to_text(pixel[0], 10) + " dy=" + to_text(pixel[1], 10);
  return {name, caption,
          axis_label('x', origin[0]) + axis_label('y', origin[1]) + value_range("cb", range) +
            "set xrange [" + to_text(lower[0], 10) + ":" + to_text(upper[0], 10) +
            "]\nset yrange [" + to_text(lower[1], 10) + ":" + to_text(upper[1], 10) + "]\n" +
            "set size ratio " + to_text(aspect) +
            "\nset tics out\nset xtics rotate by -30\nset key off\n" +
            (shows_degrees ? "set cblabel 'degree'\nset cbtics 1\n" : "set cblabel 'u'\n") +
            palette_command(n_steps) +
            "if (exists('pixels')) {\n  set pixmap 1 pixels at graph 0, 0 size graph 1, 1 back\n  "
            "plot '+' using (NaN):(NaN):(0) with points palette\n} else {\n  plot data " +
            layout + " with image\n}\n",
          std::string(reinterpret_cast<const char *>(pixels.data()), sizeof(float) * pixels.size()),
          encode_png(colors, raster.width, palette)};
}
} // namespace

std::vector<Plot> solution_plots(const Solver &solver)
{
  const Space &space = solver.working_discretization().space();
  const Domain &domain = solver.setup().problem.domain;
  const Vector &u = solver.working_solution();
  const Range range = nodal_range(u);
  if (!(range.magnitude() < 1e30))
    return {};

  const std::size_t pixels = domain.dim == 1                            ? 1500
                             : domain.dim == 3 && !space.mesh.cartesian ? 300
                                                                        : 520;
  const Raster whole(space, u, Window::whole(space.mesh), pixels),
    part(space, u, whole.window.zoom(space, u), pixels);
  if (domain.dim == 1)
    return {profile("solution", "The solution.", solver, whole, {}, range),
            profile("zoom", "The solution where it is steepest.", solver, part, part.window.lower,
                    range)};
  const std::string slice =
    domain.dim == 3 ? ", on the slice z = " +
                        to_text(std::abs(whole.window.lower[2]) < 1e-5 * domain.box[2].width()
                                  ? 0
                                  : whole.window.lower[2],
                                4) +
                        "."
                    : ".";
  const MeshRecord &last = solver.history().meshes.back();
  const Range degrees = {static_cast<double>(last.lowest_degree), static_cast<double>(last.degree)};
  std::vector<std::function<Plot()>> makers = {
    [&] { return image("solution", "The solution" + slice, whole, {}, range, Shown::solution); },
    [&]
    {
      return last.has_adaptive_degree
               ? image("mesh", "The mesh and its degrees" + slice + " Cells below a pixel merge.",
                       whole, {}, degrees, Shown::degrees_and_mesh)
               : image("mesh", "The mesh" + slice + " Cells below a pixel merge.", whole, {}, range,
                       Shown::solution_and_mesh);
    },
    [&]
    {
      return image("zoom", "The mesh where the solution is steepest" + slice, part,
                   part.window.lower, range, Shown::solution_and_mesh);
    }};
  if (last.lowest_degree < last.degree)
    makers.emplace_back(
      [&]
      {
        return image("degrees", "The degrees there" + slice, part, part.window.lower, degrees,
                     Shown::degrees_and_mesh);
      });
  std::vector<Plot> plots(makers.size());
  parallel_for(plots.size(), [&](const std::size_t i) { plots[i] = makers[i](); });
  return plots;
}
} // namespace fixfem
