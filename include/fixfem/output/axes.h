#pragma once

#include <fixfem/base/position.h>
#include <fixfem/expression/interval.h>

#include <string>

// The commands of gnuplot for one axis, which is "x", "y" or "cb". They give it a range and labels
// that differ.
namespace fixfem
{
std::string linear_axis(const std::string &axis, const Range &range);

/// A range from one power of ten to another keeps labels on the axis however short the run.
std::string logarithmic_axis(const std::string &axis, const Range &range);

/// One of those for some values, with a margin. It is logarithmic if they span orders.
std::string axis_for(const std::string &axis, const Range &values);

/// A little wider, and never a point.
Range with_margin(const Range &range);

/// The same for the values of a picture, which are stored in single precision.
Range shown_range(const Range &values);

/// The number that the coordinates in a range are measured from. It is zero, unless the labels
/// would then need many digits, and else the roundest number nearby.
double origin_for(const Range &range);

/// The label of such an axis.
std::string coordinate_label(const std::string &axis, char coordinate, double origin);

/// A first block of data with the labels of the axes, and the commands that read it. The user's
/// names stay out of the script that way.
std::string axis_labels(const std::string &x, const std::string &y);
constexpr const char *read_axis_labels =
  "stats data index 0 using (x_name = strcol(1), y_name = strcol(2), 0) nooutput\nset xlabel "
  "x_name noenhanced\nset ylabel y_name noenhanced\n";

/// The colours of a function. Values below its range get a dark step.
std::string solution_palette();

/// Red, green and blue, from 0 to 255, for a share of that range.
Position colour_of(double share);
} // namespace fixfem
