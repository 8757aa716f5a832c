#include <fixfem/base/errors.h>
#include <fixfem/base/heap.h>
#include <fixfem/base/interruption.h>
#include <fixfem/base/ranks.h>
#include <fixfem/base/threads.h>
#include <fixfem/base/version.h>
#include <fixfem/output/status_line.h>
#include <fixfem/study/command_line.h>
#include <fixfem/study/study.h>

#include <boost/program_options.hpp>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <iostream>

namespace fixfem
{
namespace
{
namespace options = boost::program_options;

enum ExitStatus : int
{
  success = 0,
  failure = 1,
  bad_input = 2,
  not_converged = 3,
  interrupted = 130
};

const Stopwatch since_start;
std::atomic<double> signalled_at = infinity;
/// Until then a signal loses nothing, and ends the program at once.
std::atomic<bool> has_begun_to_write = false;

void on_signal(int /*number*/)
{
  if (has_begun_to_write)
  {
    signalled_at = std::min(signalled_at.load(), since_start.seconds());
    return;
  }
  constexpr std::string_view message =
    "fixfem: interrupted: a signal ended the run before it began\n";
  [[maybe_unused]] const ssize_t written = write(STDERR_FILENO, message.data(), message.size());
  std::_Exit(interrupted);
}

void watch_signals()
{
  struct sigaction action = {};
  action.sa_handler = on_signal;
  action.sa_flags = SA_RESTART;
  sigaction(SIGINT, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
  // A file size limit is then reported like a full disk, and a closed pipe loses no results.
  std::signal(SIGXFSZ, SIG_IGN);
  std::signal(SIGPIPE, SIG_IGN);
}

options::options_description describe_options()
{
  options::options_description description("Options", 100);
  // clang-format off
  description.add_options()
    ("set", options::value<std::vector<std::string>>()->value_name("'Section/Key=value'"),
     "override a parameter; may be repeated")
    ("output", options::value<std::string>()->value_name("DIR"), "write the results there")
    ("check", "check the input, and solve nothing")
    ("resume", "continue from the checkpoint in the output directory")
    ("quiet", "print only warnings and errors")
    ("print-parameters", "print a parameter file with every key, its default and its meaning")
    ("print-manual", "print the same as Markdown")
    ("version", "print the version")
    ("help,h", "print this text");
  // clang-format on
  return description;
}

options::variables_map read_command_line(const int argc, const char *const *argv)
{
  options::options_description all = describe_options();
  all.add_options()("file", options::value<std::string>());
  options::variables_map given;
  try
  {
    const int style =
      options::command_line_style::default_style & ~options::command_line_style::allow_guessing;
    options::store(options::command_line_parser(argc, argv)
                     .options(all)
                     .positional(options::positional_options_description().add("file", 1))
                     .style(style)
                     .run(),
                   given);
  }
  catch (const options::error &error)
  {
    throw InputError(std::string(error.what()) + ". See fixfem --help.");
  }
  return given;
}

ExitStatus conclude(const Report &report, std::ostream &errors)
{
  ExitStatus status = success;
  for (std::size_t i = 0; i < report.outcomes.size(); ++i)
    if (const Outcome &outcome = report.outcomes[i]; !outcome.is_success)
    {
      const std::string label = report.tables[i].label();
      errors << "fixfem: " << (label.empty() ? "" : label + ": ")
             << (outcome.status == Status::limit ? "the tolerance was not met"
                                                 : name(outcome.status))
             << ": " << outcome.reason << '\n';
      status = outcome.status == Status::interrupted ? interrupted : not_converged;
    }
  return status;
}

ExitStatus solve(const options::variables_map &given, std::ostream &out, std::ostream &errors)
{
  std::vector<Assignment> assignments;
  RunContext context;
  context.notes = Notes(
    [&](const Note &note)
    {
      const bool is_warning = note.level == Note::Level::warning;
      if (is_warning || given.count("quiet") == 0 || !note.key.empty())
        errors << (is_warning ? "warning: " : "note: ")
               << (note.key.empty() ? "" : origin_of(note.key, assignments) + note.key + ": ")
               << note.text << std::endl;
    });
  context.resume = given.count("resume") > 0;
  context.terminal = given.count("quiet") > 0 ? nullptr : &out;
  context.is_interrupted = [] { return signalled_at < infinity; };
  context.is_overdue = []
  { return signalled_at < infinity && since_start.seconds() > signalled_at + seconds_of_grace; };

  const std::filesystem::path file = given["file"].as<std::string>();
  context.title = file.filename().string();
  assignments =
    read_assignments(file,
                     given.count("set") > 0 ? given["set"].as<std::vector<std::string>>()
                                            : std::vector<std::string>(),
                     context.notes);
  if (std::all_of(assignments.begin(), assignments.end(),
                  [](const Assignment &a) { return a.origin == "--set"; }))
    context.notes.warn(
      "", file.string() +
            " is empty but for comments: it sets nothing, so its keys have their defaults");
  if (given.count("output") > 0)
    assignments.push_back({"Output/Directory", given["output"].as<std::string>(), "--output", {}});

  if (given.count("check") == 0)
    watch_signals();
  std::optional<StatusLine> status;
  if (context.terminal != nullptr && ranks::is_first() && StatusLine::is_possible())
  {
    status.emplace(isatty(STDOUT_FILENO) != 0 ? std::vector{&out, &errors} : std::vector{&errors})
      .set("reading the input and fitting the first mesh");
    context.show_activity = [&](const std::string &activity) { status.value().set(activity); };
  }
  Study study(assignments, context);
  has_begun_to_write = true;
  if (given.count("check") == 0)
    return conclude(study.execute(), errors);
  if (context.terminal != nullptr)
    out << file.string() << " is valid: " << study.n_runs()
        << (study.n_runs() == 1 ? " run" : " runs") << '\n';
  return success;
}

ExitStatus dispatch(const int argc, const char *const *argv)
{
  std::ostream silent(nullptr);
  std::ostream &out = ranks::is_first() ? std::cout : silent;
  const options::variables_map given = read_command_line(argc, argv);
  if (given.count("help") > 0)
    out << "Usage: fixfem FILE.prm [OPTION...]\n\nSolves -eps div(a grad u) = f(x, u) by an "
           "adaptive fixed-point Galerkin method.\n\n"
        << describe_options()
        << "\nExit status: 0 done, 1 internal or I/O failure, 2 bad input, 3 not converged, 130 "
           "interrupted.\n";
  else if (given.count("version") > 0)
    out << "fixfem " << version() << '\n';
  else if (given.count("print-parameters") > 0)
    out << Settings().print(true);
  else if (given.count("print-manual") > 0)
    out << parameter_manual();
  else if (given.count("file") == 0)
    throw InputError("no parameter file was given. See fixfem --help.");
  else
    return solve(given, out, ranks::is_first() ? std::cerr : silent);
  return success;
}

ExitStatus report_failure(const std::string &message, const ExitStatus status)
{
  ranks::report_failure(message, status);
  return status;
}
} // namespace

int run_command_line(const int argc, const char *const *argv)
{
  const ranks::Session session;
  keep_heap_warm();
  start_threads_on_demand();
  try
  {
    const ExitStatus status = dispatch(argc, argv);
    if (Abandonment::has_left_a_job())
    {
      std::cout.flush();
      std::_Exit(status);
    }
    return status;
  }
  catch (const InputError &error)
  {
    return report_failure(std::string("error: ") + error.what(), bad_input);
  }
  catch (const std::exception &error)
  {
    return report_failure(
      std::string("error: ") + (is_out_of_memory(error) ? out_of_memory : error.what()), failure);
  }
}
} // namespace fixfem
