#pragma once

#include <cstdint>
#include <filesystem>
#include <fstream>
#include <string>

/// Writes the bytes into the working directory, for a reader that wants a file.
inline std::filesystem::path scratch_file(const std::string &ending, const std::uint8_t *data,
                                          const std::size_t size)
{
  std::filesystem::path path = "input" + ending;
  std::ofstream(path, std::ios::binary) << std::string(data, data + size);
  return path;
}
