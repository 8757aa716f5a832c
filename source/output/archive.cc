#include <fixfem/base/errors.h>
#include <fixfem/base/text.h>
#include <fixfem/output/archive.h>
#include <fixfem/output/checkpoint.h>

#include <sstream>

namespace fixfem
{
void ArchiveFile::refuse(const std::filesystem::path &path, const std::string &cause)
{
  throw InputError(
    path.string() + ": " + cause +
    ". It is left as it is; run without --resume, or with another --output, to start afresh.");
}

void ArchiveFile::unpack(const std::filesystem::path &path,
                         const std::function<void(boost::archive::binary_iarchive &)> &read) const
{
  try
  {
    std::istringstream stream(payload);
    boost::archive::binary_iarchive archive(stream);
    read(archive);
  }
  catch (const boost::archive::archive_exception &error)
  {
    refuse(path, std::string("it is from another kind of machine (") + error.what() + ")");
  }
}

void ArchiveFile::compare(const std::filesystem::path &path, const std::string &subject,
                          const Fingerprint &saved, const Fingerprint &wanted)
{
  for (const auto &[key, value] : saved)
    if (const std::string now = wanted.count(key) > 0 ? wanted.at(key) : ""; now != value)
      refuse(path, join({"it is from a different", subject + ":", key, "was", quote(value),
                         "and is now", quote(now)},
                        " "));
}

void ArchiveFile::write(const OutputDirectory &directory, const std::string &name,
                        const std::string &kind) const
{
  directory.write_here(
    name,
    [&](std::ostream &file)
    {
      file << "fixfem " << kind << " format " << format << " crc32 " << checksum(payload)
           << " mesh " << mesh << '\n'
           << payload;
    },
    true);
  synchronize(directory.path());
}

std::optional<ArchiveFile> ArchiveFile::read(const std::filesystem::path &path,
                                             const std::string &kind,
                                             const unsigned int newest_format)
{
  if (std::error_code ignored; !std::filesystem::exists(path, ignored))
    return std::nullopt;
  const std::string bytes = read_bytes(path, SIZE_MAX);
  const std::size_t header_size = bytes.find('\n') + 1;
  const std::vector<std::string> header =
    split(bytes.substr(0, std::min<std::size_t>(header_size, 200)), ' ');
  if (header.size() < 4 || header[0] != "fixfem" || header[1] != kind || header[2] != "format")
    refuse(path, "it is damaged, or not a checkpoint of fixfem");
  unsigned int format = newest_format;
  while (format > 0 && header[3] != std::to_string(format))
    --format;
  if (format == 0)
    refuse(path, "it has the format " + quote(header[3]) +
                   ", and this version reads the formats up to " + std::to_string(newest_format));
  if (header.size() != 8 ||
      header[5] != std::to_string(checksum(std::string_view(bytes).substr(header_size))))
    refuse(path, "it is damaged: its checksum is wrong");
  if (header[4] != "crc32" || header[6] != "mesh")
    refuse(path, "it is damaged: its first line is wrong");
  return ArchiveFile{format, header[7], bytes.substr(header_size)};
}
} // namespace fixfem
