"""Solids on Gmsh's tetrahedra and prisms: beside DOLFINx, by the goal, and by the size of the mesh."""

import shutil
from pathlib import Path
from statistics import median

from support import INPUTS, ROOT, Run, execute, fixfem, print_table

OWN = ROOT / "benchmarks/solids"
RING = INPUTS / "solid/ring.prm"
# The effectiveness of the true ring, from a series of Bessel functions.
EFFECTIVENESS = 0.7101626
# The file without its ending, the order of the elements, and the goal.
SOLIDS = {
    "heat sink with radiation": (ROOT / "prm/heat-sink", 1, "rise"),
    "pellet with a thin layer": (ROOT / "prm/solid-pellet", 4, "effectiveness"),
    "lagged pipe": (OWN / "pipe", 2, "loss"),
    "bracket with a(u)": (OWN / "bracket", 2, "heat"),
    "plate of prisms": (OWN / "plate", 2, "heat"),
    "ball with f = −10u²": (OWN / "ball", 2, "uptake"),
}
DEFAULTS = ["Stopping/Goal=", "Stopping/Tolerance=1e-3", "Output/Report=true"]


def mesh(stem: Path, order: int, *options: object) -> str:
    """Runs Gmsh, and returns the option that names the mesh."""
    file = Path(stem.name + ".msh").resolve()
    execute(["gmsh", "-3", "-order", order, *options, stem.with_suffix(".geo"), "-o", file])
    return f"Mesh/File={file}"


def typical(runs: list[Run]) -> Run:
    return sorted(runs, key=lambda run: run.wall_seconds)[len(runs) // 2]


def beside_dolfinx() -> None:
    if not shutil.which("micromamba"):
        print("\nDOLFINx is left out: it comes from conda-forge, and micromamba is not installed.")
        return
    folder = Path("dolfinx").resolve()
    if not folder.exists():
        execute(["micromamba", "create", "-y", "-p", folder, "-c", "conda-forge", "--override-channels", "fenics-dolfinx",
                 "meshio"])
    command = ["micromamba", "run", "-p", folder, "python", ROOT / "benchmarks/peers/ring.py", RING.with_name("ring2.msh"), 5]
    rounds = [(execute(command, cores=1), fixfem(RING, cores=1), fixfem(RING, "Output/Report=true", cores=1)) for _ in range(5)]
    unknowns, value, _ = rounds[0][0].output.split()[-3:]
    seconds = [float(peer.output.split()[-1]) for peer, *_ in rounds]
    rows = [["DOLFINx, degree 5", int(unknowns), f"{abs(float(value) - EFFECTIVENESS):.1e}", median(seconds),
             median(peer.wall_seconds for peer, *_ in rounds), "", round(rounds[-1][0].peak_bytes / 1e6)]]
    for i, name in ((1, "fixfem without the report"), (2, "fixfem")):
        run = typical([runs[i] for runs in rounds])
        rows.append([name, run.summary["unknowns"], f"{abs(run.summary['quantities']['eta']['value'] - EFFECTIVENESS):.1e}",
                     run.summary["seconds"], run.wall_seconds,
                     median(runs[i].wall_seconds / peer for runs, peer in zip(rounds, seconds)), round(run.peak_bytes / 1e6)])
    print_table("The ring on one core, as the median of five rounds",
                ["program", "unknowns", "error", "solver s", "process s", "process over DOLFINx's solver", "peak MB"], rows)


def own_solid(stem: Path, order: int, goal: str) -> list[object]:
    options = [mesh(stem, order), *DEFAULTS]
    file = stem.with_suffix(".prm")
    usual = fixfem(file, *options)
    quick = typical([fixfem(file, *options, f"Stopping/Goal={goal}", "Stopping/Tolerance=0.01") for _ in range(3)])
    if not quick.summary["success"]:
        raise SystemExit(f"{file} failed: {quick.summary['reason']}")
    return [int(usual.rows[0]["cells"]), usual.summary["unknowns"], usual.summary["seconds"],
            usual.wall_seconds if usual.summary["success"] else f"missed after {usual.wall_seconds:.0f}",
            round(usual.peak_bytes / 1e6),
            quick.summary["unknowns"], quick.summary["seconds"], quick.wall_seconds, round(quick.peak_bytes / 1e6)]


def growth() -> None:
    rows = []
    for size in (0.27, 0.12):
        run = fixfem(OWN / "ball.prm", mesh(OWN / "ball", 2, "-clmax", size), *DEFAULTS)
        rows.append([int(run.rows[0]["cells"]), run.summary["unknowns"], run.summary["seconds"], run.wall_seconds,
                     round(run.peak_bytes / 1e6)])
    print_table("The ball on finer meshes, with default settings",
                ["tetrahedra", "unknowns", "solver s", "process s", "peak MB"], rows)


beside_dolfinx()
print_table("With default settings, and to 1% of a goal",
            ["solid", "cells", "unknowns", "solver s", "process s", "peak MB", "unknowns for 1%", "solver s", "process s",
             "peak MB"],
            ([name, *own_solid(*case)] for name, case in SOLIDS.items()))
growth()
