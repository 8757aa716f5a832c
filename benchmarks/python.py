"""A call from Python beside the whole processes of fixfem and FreeFem++; points; memory; threads."""

import os
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median
from typing import Any, Callable

import fixfem
import numpy as np

import support
from support import ENERGIES, FREEFEM_OPTIONS, LAYER, ROOT, execute, print_table


def seconds_of(job: Callable[[], Any]) -> float:
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def resident_megabytes() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def memory() -> None:
    """It comes first, so that the solves find no room that other work has freed."""
    problems = [lambda k: fixfem.solve(LAYER, epsilon=1e-8 * k)(np.full((100, 2), 0.5)),
                lambda k: fixfem.solve(dimension=1, reaction=lambda x, u: k - u**3),
                lambda k: fixfem.solve(dimension=1, initial_value="sin(pi*x)", end=0.1 * k, output_times=[0.05]),
                lambda k: fixfem.solve(ROOT / "prm/reaction-front.prm", tolerance=1e-3 * k)]
    sizes = {}
    for count in range(1, 2001):
        problems[count % len(problems)](1 + count / 2000)
        sizes[count] = resident_megabytes()
    print_table("Memory: the paper's example, a function, time and species in turn",
                ["MB after 200 solves", "after 2,000", "ratio"], [[sizes[200], sizes[2000], sizes[2000] / sizes[200]]])


def calls() -> None:
    rows = []
    for epsilon, options in FREEFEM_OPTIONS.items():
        rounds = []
        for _ in range(7):
            theirs = execute(["FreeFem++-nw", "-v", 0, ROOT / "benchmarks/peers/layers.edp", "-eps", epsilon,
                              "-energy", repr(ENERGIES[epsilon]), "-target", 1e-3, *options]).wall_seconds
            whole = support.fixfem(LAYER, f"Problem/Epsilon={epsilon}").wall_seconds
            call = median(seconds_of(lambda: fixfem.solve(LAYER, epsilon=epsilon)) for _ in range(5))
            function = seconds_of(lambda: fixfem.solve(
                epsilon=epsilon, reaction=lambda x, u: (1 - u) / (1 + np.exp(-(u - 1)**2))))
            rounds.append([call, whole, theirs, function])
        call, whole, theirs, function = map(median, zip(*rounds))
        rows.append([epsilon, call, whole, whole / call, theirs, theirs / call, function])
    print_table("The paper's example, medians of seven rounds",
                ["ε", "a call, s", "fixfem's process, s", "ratio", "FreeFem++'s process, s", "ratio",
                 "a call with f as a function, s"], rows)


def points() -> None:
    random = np.random.default_rng(1)
    rows = []
    for name, result in (("the paper's example", fixfem.solve(LAYER)),
                         ("the same at degree 1", fixfem.solve(LAYER, degree=1, tolerance=1e-2)),
                         ("the same on a disc", fixfem.solve(LAYER, generator="hyper_ball")),
                         ("a cable of curved cells", fixfem.solve(ROOT / "prm/cable.prm")),
                         ("a heat sink of tetrahedra", fixfem.solve(ROOT / "prm/heat-sink.prm"))):
        corners = result.mesh().points[:, :result.solution().dimension]
        places = random.uniform(corners.min(axis=0), corners.max(axis=0), (10**6, corners.shape[1]))
        rows.append([name, result.summary["cells"],
                     *(median(seconds_of(lambda: read(places)) for _ in range(3)) for read in (result, result.gradient))])
    print_table("A million random points in the box around the domain, medians of three",
                ["solution", "cells", "values, s", "gradients, s"], rows)


def threads() -> None:
    def solve_many(n_threads: int) -> None:
        with ThreadPoolExecutor(n_threads) as pool:
            list(pool.map(lambda k: fixfem.solve(LAYER).success, range(50)))

    one, two = map(median, zip(*([seconds_of(lambda: solve_many(n)) for n in (1, 2)] for _ in range(5))))
    print_table("Fifty solves of the paper's example, medians of five", ["one thread, s", "two, s", "ratio"],
                [[one, two, one / two]])


warnings.simplefilter("ignore", fixfem.FixfemWarning)
memory()
calls()
points()
threads()
