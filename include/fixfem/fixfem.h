#pragma once

// All that a program needs to solve a problem: fill in fixfem::SolverSettings, make a
// fixfem::Solver, and call run(). doc/library.md has an example.

#include <fixfem/adaptive/solver.h>
#include <fixfem/base/errors.h>
#include <fixfem/base/ranks.h>
#include <fixfem/base/version.h>
#include <fixfem/study/command_line.h>
