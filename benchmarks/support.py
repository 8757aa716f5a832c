"""Runs programs, measures them, and prints tables."""

import csv
import json
import math
import os
import subprocess
import time
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Iterable, Optional, Sequence

ROOT = Path(__file__).resolve().parent.parent
LAYER = ROOT / "prm/layer.prm"
INPUTS = ROOT / "tests/inputs"
ENERGIES = {
    case["epsilon"]: case["energy"]
    for case in json.loads((ROOT / "tests/reference-values.json").read_text())
    if case["domain"] == "square" and case["name"].startswith("square")
}
FREEFEM_OPTIONS = {1e-4: ["-hold", 2], 1e-8: ["-hold", 9, "-shrink", 0.3]}
Row = dict[str, float]


@dataclass
class Process:
    output: str
    wall_seconds: float
    peak_bytes: int


@dataclass
class Run(Process):
    summary: dict
    rows: list[Row]


def execute(command: Sequence[object], cores: Optional[int] = None, folder: Path = Path(".")) -> Process:
    """Runs a command on the first so many cores. fixfem's status 3 is no failure here."""
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    start = time.perf_counter()
    with subprocess.Popen([str(word) for word in command], cwd=folder, text=True, stdin=subprocess.DEVNULL,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                          preexec_fn=(lambda: os.sched_setaffinity(0, allowed)) if cores else None) as child:
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode not in (0, 3):
        raise SystemExit(f"{command[0]} ended with status {child.returncode}:\n{output[-2000:]}")
    return Process(output, time.perf_counter() - start, usage.ru_maxrss * 1024)


def read_rows(path: Path) -> list[Row]:
    with path.open() as file:
        return [{name: float(value or "nan") for name, value in row.items()} for row in csv.DictReader(file)]


def fixfem(file: Path, *options: str, cores: Optional[int] = None, ranks: int = 1) -> Run:
    command: list[object] = [ROOT / "build/fixfem", file, "--output", "output"]
    if ranks > 1:
        command = ["mpirun", "--allow-run-as-root", "--oversubscribe", "-np", ranks, *command]
    for option in ("Output/Report=false", *options):
        command += ["--set", option]
    process = execute(command, cores)
    summary = Path("output/summary.json")
    return Run(**vars(process), summary=json.loads(summary.read_text()) if summary.exists() else {},
               rows=read_rows(Path("output/convergence.csv")))


def fastest(n_runs: int, file: Path, *options: str) -> Run:
    """The run with the least solver time. All must succeed."""
    runs = [fixfem(file, *options) for _ in range(n_runs)]
    if not all(run.summary["success"] for run in runs):
        raise SystemExit(f"{file} failed: {runs[-1].summary['reason']}")
    return min(runs, key=lambda run: run.summary["seconds"])


def energy_error(row: Row, epsilon: float) -> float:
    """E = sqrt(2 (J(u_h) - J)) on the paper's example."""
    return math.sqrt(2 * abs(row["energy"] - ENERGIES[epsilon]))


def first_within(run: Run, epsilon: float, target: float) -> Row:
    """The first mesh with E <= target * epsilon^(1/4)."""
    return next(row for row in run.rows if energy_error(row, epsilon) <= target * epsilon**0.25)


def build_with_cmake(source: Path, folder: Path) -> None:
    execute(["cmake", "-S", source, "-B", folder, "-G", "Ninja", "-DCMAKE_BUILD_TYPE=Release"])
    execute(["cmake", "--build", folder])


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    def cell(value: object) -> str:
        if isinstance(value, float):
            return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
        return f"{value:,}" if isinstance(value, int) else str(value)

    print(f"\n{title}\n")
    for row in chain([headings, ["---"] * len(headings)], rows):
        print("| " + " | ".join(map(cell, row)) + " |", flush=True)
