#include <fixfem/base/ranks.h>
#include <fixfem/base/text.h>
#include <fixfem/base/threads.h>
#include <fixfem/output/gnuplot.h>

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

namespace fixfem
{
namespace
{
std::string script(const Plot &plot)
{
  return "# Restyle this at will, then run `gnuplot " + plot.name +
         ".gp` in this directory.\n"
         "if (!exists('ending')) ending = ''\nset encoding utf8\nset terminal pngcairo size "
         "840,640 font 'sans,12'\n"
         "set output '" +
         plot.name + ".png'.ending\ndata = '" + plot.name + ".dat'\n\n" + plot.commands;
}

enum class Drawn
{
  done,
  failed,
  no_gnuplot
};

/// No shell is involved, and the path of the directory is in no command.
Drawn run_gnuplot(const std::filesystem::path &directory, const std::string &name)
{
  std::array<std::string, 4> words = {
    "gnuplot", "-e", std::string("ending='") + OutputDirectory::unfinished + "'", name + ".gp"};
  const std::array<char *, 5> arguments = {words[0].data(), words[1].data(), words[2].data(),
                                           words[3].data(), nullptr};
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addchdir_np(&actions, directory.c_str());
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO})
    posix_spawn_file_actions_addopen(&actions, stream, "/dev/null", O_RDWR, 0);
  pid_t child = 0;
  const int error = posix_spawnp(&child, "gnuplot", &actions, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0)
    return Drawn::no_gnuplot;

  int status = 0;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR)
    ;
  return WIFEXITED(status) && WEXITSTATUS(status) == 0 ? Drawn::done : Drawn::failed;
}
} // namespace

std::vector<Figure> draw(const OutputDirectory &directory, const std::vector<Plot> &plots,
                         Notes &notes)
{
  for (const Plot &plot : plots)
  {
    directory.write(plot.name + ".dat", plot.data);
    directory.write(plot.name + ".gp", script(plot));
    directory.claim({plot.name + ".png"});
  }

  std::vector<Figure> figures;
  ranks::write_on_first(
    [&]
    {
      std::vector<Drawn> outcomes(plots.size());
      parallel_for(plots.size(), [&](const std::size_t i)
                   { outcomes[i] = run_gnuplot(directory.path(), plots[i].name); });
      for (std::size_t i = 0; i < plots.size(); ++i)
      {
        const std::filesystem::path image = directory.path() / (plots[i].name + ".png"),
                                    draft = image.string() + OutputDirectory::unfinished;
        if (outcomes[i] == Drawn::done && std::filesystem::exists(draft))
        {
          std::filesystem::rename(draft, image);
          figures.push_back({plots[i].name, plots[i].caption, read_bytes(image, SIZE_MAX)});
          continue;
        }
        std::filesystem::remove(draft);
        if (outcomes[i] == Drawn::no_gnuplot)
          notes.note("", "gnuplot was not found, so the report has no pictures; plots/ holds their "
                         "scripts and data");
        else
          notes.warn("", "gnuplot failed on " +
                           (directory.path() / (plots[i].name + ".gp")).string() +
                           "; the report lacks that picture");
      }
    });
  return figures;
}
} // namespace fixfem
