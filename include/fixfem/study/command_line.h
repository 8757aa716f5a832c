#pragma once

namespace fixfem
{
/// All that the program fixfem does: it reads the command line and the parameter file, watches for
/// signals, solves, and writes the tables and the report. Returns the exit status. It starts and
/// ends MPI, so a process can call it only once.
int run_command_line(int argc, const char *const *argv);
} // namespace fixfem
