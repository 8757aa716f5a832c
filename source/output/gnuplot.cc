#include <fixfem/base/ranks.h>
#include <fixfem/base/text.h>
#include <fixfem/base/threads.h>
#include <fixfem/output/gnuplot.h>

#include <deal.II/base/multithread_info.h>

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

std::string pixels_name(const Plot &plot)
{
  return plot.name + "-pixels.png";
}

/// One process draws all these plots, because it takes longer to start than to draw three. No shell
/// is involved, and the path of the directory is in no command.
Drawn run_gnuplot(const std::filesystem::path &directory, const std::vector<const Plot *> &plots,
                  const bool pastes_pixels)
{
  std::vector<std::string> words = {"gnuplot"};
  for (const Plot *plot : plots)
    words.insert(
      words.end(),
      {"-e",
       std::string("unset output; reset session; ending='") + OutputDirectory::unfinished + "'" +
         (pastes_pixels && !plot->pixels.empty() ? "; pixels='" + pixels_name(*plot) + "'" : ""),
       plot->name + ".gp"});
  std::vector<char *> arguments(words.size() + 1);
  std::transform(words.begin(), words.end(), arguments.begin(),
                 [](std::string &word) { return word.data(); });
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

/// Shares the plots among one process for each thread. If one fails, as an old gnuplot does on
/// pasted pixels, its plots are tried again one by one and from their data.
std::vector<Drawn> run_side_by_side(const std::filesystem::path &directory,
                                    const std::vector<Plot> &plots)
{
  require_threads();
  const std::size_t n_processes =
    std::min<std::size_t>(dealii::MultithreadInfo::n_threads(), plots.size());
  std::vector<Drawn> outcomes(plots.size());
  parallel_for(n_processes,
               [&](const std::size_t process)
               {
                 std::vector<const Plot *> share;
                 for (std::size_t i = process; i < plots.size(); i += n_processes)
                   share.push_back(&plots[i]);
                 const Drawn outcome = run_gnuplot(directory, share, true);
                 for (const Plot *plot : share)
                   outcomes[plot - plots.data()] =
                     outcome == Drawn::failed ? run_gnuplot(directory, {plot}, false) : outcome;
               });
  return outcomes;
}
} // namespace

std::vector<Figure> draw(const OutputDirectory &directory, const std::vector<Plot> &plots,
                         Notes &notes)
{
  std::vector<std::string> names;
  for (const Plot &plot : plots)
  {
    names.insert(names.end(), {plot.name + ".dat", plot.name + ".gp", plot.name + ".png"});
    if (!plot.pixels.empty())
      names.push_back(pixels_name(plot));
  }
  directory.claim(names);
  std::vector<Figure> figures;
  ranks::write_on_first(
    [&]
    {
      const auto save = [&](const std::string &name, const std::string &content)
      { directory.write_here(name, [&](std::ostream &file) { file << content; }); };
      parallel_for(plots.size(),
                   [&](const std::size_t i)
                   {
                     save(plots[i].name + ".dat", plots[i].data);
                     save(plots[i].name + ".gp", script(plots[i]));
                     if (!plots[i].pixels.empty())
                       save(pixels_name(plots[i]), plots[i].pixels);
                   });
      const std::vector<Drawn> outcomes = run_side_by_side(directory.path(), plots);
      for (std::size_t i = 0; i < plots.size(); ++i)
      {
        const std::filesystem::path image = directory.path() / (plots[i].name + ".png"),
                                    draft = image.string() + OutputDirectory::unfinished;
        if (!plots[i].pixels.empty())
          std::filesystem::remove(directory.path() / pixels_name(plots[i]));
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
