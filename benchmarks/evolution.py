"""Problems in time, on one core: beside SciPy and py-pde, the long inputs, and a run ten times as long."""

from pathlib import Path

from support import INPUTS, ROOT, Run, execute, fixfem, print_table

TIME = INPUTS / "time"
PEERS = ROOT / "benchmarks/peers"
PY_PDE = Path("py-pde/bin/python")
# Debian's own Python has its SciPy.
SYSTEM_PYTHON = "/usr/bin/python3"
# The quantity, its value, and the error allowed. The values are closed forms, or were computed without fixfem.
RIGHT = {
    "barenblatt": [("centre", 0.793700525984, 3e-3), ("flank", 0.460367192651, 3e-3)],
    "burgers-1e-04": [("front", 0.5, 3e-4), ("ahead", 0.119202922022, 3e-4)],
    "gray-scott": [("total", 0.0219246649445, 1e-4), ("centre", 0.00250010997415, 2e-3)],
    "moving-spot": [("spot", 1, 3e-3), ("behind", 0, 3e-3)],
    "quenched-cube": [("mean", 0.0275759325103, 3e-3), ("centre", 0.106825323953, 3e-3)],
    "shrinking-circle": [("area", 0.094542120515, 3e-4)],
}
HEADINGS = ["problem", "program", "unknowns", "error", "solver s", "process s", "ratio of the solver times"]


def ours(name: str, *options: str, n_runs: int = 1) -> Run:
    runs = [fixfem(TIME / f"{name}.prm", "Output/Solution=none", *options, cores=1) for _ in range(n_runs)]
    if not runs[0].summary["success"]:
        raise SystemExit(f"{name} failed: {runs[0].summary['reason']}")
    return min(runs, key=lambda run: run.summary["seconds"])


def row_of(problem: str, tolerance: float, run: Run, error: float, theirs: float) -> list[object]:
    seconds = run.summary["seconds"]
    return [problem, f"fixfem, tolerance {tolerance:g}", run.summary["unknowns"], error, seconds, run.wall_seconds,
            theirs / seconds]


def against_scipy() -> None:
    rows = []
    for name, file, end, epsilon, target, exact in (
        ("burgers", "burgers-1e-03", 1, 1e-3, 1e-4, "0.5 - 0.5*tanh((x - 0.25 - t/2)/(4*eps))"),
        ("nagumo", "nagumo-front", 447, 1e-5, 3e-4, "0.5 - 0.5*tanh((x - 0.25 - t*sqrt(eps/8))/sqrt(8*eps))"),
    ):
        nodes, error, seconds = map(float,
                                    execute([SYSTEM_PYTHON, PEERS / "lines.py", name, epsilon, target], cores=1).output.split())
        rows.append([name, "SciPy", int(nodes), error, seconds, "-", 1])
        options = [f"Problem/Exact solution={exact}", f"Time/Output times={end}", "Output/Quantities="]
        tolerance = next(t for t in (target * 4 * 0.75**k for k in range(12))
                         if ours(file, f"Stopping/Tolerance={t}", *options).summary["max_error"] <= error)
        error = ours(file, f"Stopping/Tolerance={tolerance}", *options).summary["max_error"]
        # The peer's time has no comparison with the exact solution either.
        rows.append(row_of(name, tolerance, ours(file, f"Stopping/Tolerance={tolerance}", *options[1:], n_runs=5), error,
                           seconds))
    print_table("Fronts in 1D, at the same largest error or less", HEADINGS, rows)


def against_py_pde() -> None:
    rows = []
    for name, file, cells, n_species in (("circle", "shrinking-circle", 400, 1), ("gray-scott", "gray-scott", 256, 2)):
        quantity, truth, _ = RIGHT[file][0]
        process = execute([PY_PDE, PEERS / "patterns.py", name, cells], cores=1)
        value, seconds = map(float, process.output.splitlines()[-1].split())
        rows.append([name, f"py-pde, {cells} cells across", n_species * cells**2, abs(value - truth), seconds,
                     process.wall_seconds, 1])
        for tolerance in (2e-2, 1e-2, 5e-3, 2e-3, 1e-3):
            run = ours(file, f"Stopping/Tolerance={tolerance}")
            error = abs(run.summary["quantities"][quantity]["value"] - truth)
            if 2 * error <= abs(value - truth):
                break
        rows.append(row_of(name, tolerance, run, error, seconds))
    print_table("Patterns in 2D, at half the error of one integral or less", HEADINGS, rows)


def long_inputs() -> None:
    rows = []
    for name, numbers in RIGHT.items():
        run = ours(name)
        for quantity, truth, allowed in numbers:
            found = run.summary["quantities"][quantity]
            error, bar = abs(found["value"] - truth), found["error_estimate"]
            if error > min(allowed, 2 * bar + allowed / 100):
                raise SystemExit(f"{name}: {quantity} is off by {error}, and its bar is {bar}")
        rows.append([name, run.summary["unknowns"], run.summary["time_steps"], run.summary["cycles"], quantity, error, bar,
                     run.summary["seconds"], run.wall_seconds])
    print_table("The long inputs",
                ["input", "unknowns", "steps", "marches", "quantity", "error", "its bar", "solver s", "process s"], rows)


def ten_times_as_long() -> None:
    """A steep wave comes in through a wall, again and again, so the mesh never rests."""
    options = ["Problem/Epsilon=0.01", "Problem/Reaction=-ux", "Problem/Initial value=0", "Problem/Dirichlet=0: sin(pi*t)^20",
               "Problem/Flux=1: 0", "Stopping/Tolerance=1e-6", "Output/Quantities="]
    runs = [ours("burgers-1e-03", *options, f"Time/End={end}", n_runs=3) for end in (20, 200)]
    print_table("A train of pulses", ["end", "steps", "solver s", "ratio", "peak MB"],
                [[int(run.summary["time"]), run.summary["time_steps"], run.summary["seconds"],
                  run.summary["seconds"] / runs[0].summary["seconds"], f"{run.peak_bytes / 1e6:.1f}"] for run in runs])


against_scipy()
if PY_PDE.exists():
    against_py_pde()
ten_times_as_long()
long_inputs()
