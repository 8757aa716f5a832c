#pragma once

// All that a program needs to solve a problem: fill in fixfem::SolverSettings, make a
// fixfem::Solver or, in time, a fixfem::Evolution, and call run(). Sweeps, branches and several
// solutions are in study/study.h. doc/library.md has examples.

#include <fixfem/adaptive/solver.h>
#include <fixfem/base/errors.h>
#include <fixfem/base/ranks.h>
#include <fixfem/base/version.h>
#include <fixfem/study/command_line.h>
#include <fixfem/time/evolution.h>
