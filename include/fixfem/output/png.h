#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

namespace fixfem
{
using Color = std::array<std::uint8_t, 3>;

/// The bytes of a PNG file. `pixels` has the place of each pixel in the palette, from the top row
/// on.
std::string encode_png(const std::vector<std::uint8_t> &pixels, std::size_t width,
                       const std::vector<Color> &palette);
} // namespace fixfem
