#include <fixfem/base/errors.h>
#include <fixfem/base/ranks.h>
#include <fixfem/base/text.h>
#include <fixfem/output/directory.h>

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <fstream>

namespace fixfem
{
namespace
{
namespace fs = std::filesystem;

constexpr const char *list_name = ".fixfem-files";

[[noreturn]] void fail(const fs::path &path, const std::string &cause)
{
  throw OutputError("cannot write " + path.string() + ": " + cause);
}

/// Only plain names count, so that a damaged list cannot reach outside its directory.
std::vector<std::string> read_list(const fs::path &directory)
{
  std::vector<std::string> names;
  std::ifstream list(directory / list_name);
  for (std::string name; std::getline(list, name);)
    if (!name.empty() && name[0] != '.' && name.find('/') == std::string::npos)
      names.push_back(name);
  return names;
}

void write_file(const fs::path &path, const OutputDirectory::Writer &writer, const bool durable)
{
  const fs::path draft = path.string() + OutputDirectory::unfinished;
  std::error_code error;
  errno = 0;
  std::ofstream file(draft, std::ios::binary);
  try
  {
    if (file)
      writer(file);
  }
  catch (const std::exception &)
  {
    // deal.II throws when the stream fails; the cause is then in errno.
    if (file)
      throw;
  }
  file.close();
  if (!file)
  {
    const std::string cause = errno != 0 ? std::strerror(errno) : "the write failed";
    fs::remove(draft, error);
    fail(path, cause);
  }
  if (durable)
    synchronize(draft);
  fs::rename(draft, path, error);
  if (error)
    fail(path, error.message());
}

void write_list(const fs::path &directory, const std::vector<std::string> &names)
{
  write_file(
    directory / list_name, [&](std::ostream &file) { file << join(names, "\n") << '\n'; }, false);
}

/// Returns the names that remain.
std::vector<std::string> remove_listed(const fs::path &directory,
                                       const std::function<bool(const std::string &)> &keep)
{
  std::vector<std::string> kept;
  for (const std::string &name : read_list(directory))
  {
    const fs::path path = directory / name;
    std::error_code error;
    if (keep && keep(name))
      kept.push_back(name);
    else if (fs::is_directory(fs::symlink_status(path, error)))
    {
      remove_listed(path, {});
      fs::remove(path / list_name, error);
      fs::remove(path, error); // stays if it holds files of the user
    }
    else if (!fs::is_directory(path, error))
    {
      fs::remove(path.string() + OutputDirectory::unfinished, error);
      if (fs::remove(path, error); error)
        fail(path, error.message());
    }
  }
  return kept;
}
} // namespace

OutputDirectory::OutputDirectory(fs::path path, Notes notes)
  : location(path.empty() ? "." : std::move(path)), notes(std::move(notes))
{
  ranks::write_on_first(
    [&]
    {
      std::error_code error;
      fs::create_directories(location, error);
      if (error || access(location.c_str(), W_OK) != 0)
        fail("to the directory " + location.string(),
             error ? error.message() : std::strerror(errno));
    });
}

void OutputDirectory::clear(const std::function<bool(const std::string &)> &keep) const
{
  ranks::write_on_first([&] { write_list(location, remove_listed(location, keep)); });
}

void OutputDirectory::claim(const std::vector<std::string> &names) const
{
  ranks::write_on_first(
    [&]
    {
      std::vector<std::string> listed = read_list(location);
      const std::size_t n_before = listed.size();
      for (const std::string &name : names)
      {
        if (std::count(listed.begin(), listed.end(), name) > 0)
          continue;
        listed.push_back(name);
        if (!fs::is_regular_file(location / name))
          continue;
        std::string spare = name + ".saved";
        for (int i = 2; fs::exists(location / spare); ++i)
          spare = name + ".saved" + std::to_string(i);
        fs::rename(location / name, location / spare);
        notes.warn("", (location / name).string() + " was not written by fixfem; it is kept as " +
                         spare);
      }
      if (listed.size() > n_before)
        write_list(location, listed);
    });
}

void OutputDirectory::write(const std::string &name, const std::string &content) const
{
  claim({name});
  ranks::write_on_first([&] { write_here(name, [&](std::ostream &file) { file << content; }); });
}

void OutputDirectory::write_here(const std::string &name, const Writer &writer,
                                 const bool durable) const
{
  write_file(location / name, writer, durable);
}

OutputDirectory OutputDirectory::subdirectory(const std::string &name) const
{
  claim({name});
  return {location / name, notes};
}

void synchronize(const fs::path &path)
{
  const int descriptor = open(path.c_str(), O_RDONLY);
  const int cause = descriptor < 0 || fsync(descriptor) != 0 ? errno : 0;
  if (descriptor >= 0)
    close(descriptor);
  if (cause != 0 && cause != EINVAL)
    fail(path, std::strerror(cause));
}

std::string padded(const std::size_t number)
{
  const std::string digits = std::to_string(number);
  return std::string(3 - std::min<std::size_t>(3, digits.size()), '0') + digits;
}
} // namespace fixfem
