"""Systems of species: two widths of layers beside FreeFem++, the inputs in 1D, and long chains."""

import math
from pathlib import Path

from support import INPUTS, ROOT, Run, execute, fastest, fixfem, print_table

SPECIES = INPUTS / "species"
TWO_WIDTHS = SPECIES / "two-scales-2d.prm"
# The fastest of the options that were tried.
FREEFEM_OPTIONS = ["-hold", 9, "-shrink", 0.1, "-levels", 12]
DEPTHS = [2e-5, 7e-5, 2e-4, 5e-4, 2e-3, 6e-3, 2e-2, 6e-2, 0.5]
POINTS = [(x, y) for x in DEPTHS for y in DEPTHS if x <= y and y >= 2e-3]


def exact(x: float, y: float) -> tuple[float, float]:
    """a and b. Each eigenvector of the rates over the epsilons solves a single equation."""
    rows = ((2e8, -1e8), (-1e4, 3e4))
    trace, determinant = rows[0][0] + rows[1][1], rows[0][0] * rows[1][1] - rows[0][1] * rows[1][0]
    large = trace / 2 + math.sqrt(trace * trace / 4 - determinant)
    small = determinant / large
    thin, thick = (1, rows[1][0] / (large - rows[1][1])), (rows[0][1] / (small - rows[0][0]), 1)
    size = thin[0] * thick[1] - thin[1] * thick[0]
    shares = (thick[1] - thick[0]) / size, (thin[0] - thin[1]) / size
    parts = [share * corner(x * math.sqrt(m), y * math.sqrt(m)) for share, m in zip(shares, (large, small))]
    return parts[0] * thin[0] + parts[1] * thick[0], parts[0] * thin[1] + parts[1] * thick[1]


def corner(x: float, y: float) -> float:
    """The solution of -Laplace u = 1 - u in a quadrant, with u = 0 on its walls.

    It is the Laplace transform of that of the heat equation.
    """
    step = 0.02
    times = (math.exp(i * step) for i in range(-1500, 200))
    return sum(step * t * math.exp(-t) * math.erf(x / 2 / math.sqrt(t)) * math.erf(y / 2 / math.sqrt(t)) for t in times)


def against_freefem() -> None:
    truth = [value for point in POINTS for value in exact(*point)]
    Path("points.txt").write_text(f"{len(POINTS)}\n" + "".join(f"{x} {y}\n" for x, y in POINTS))

    def error(values: list[float]) -> float:
        return max(abs(value - right) for value, right in zip(values, truth))

    def ours(*options: str) -> list[object]:
        run = fastest(5, TWO_WIDTHS, "Output/Quantities=", "Output/Solution=none", *options,
                      "Output/Probes=" + "; ".join(f"{x}, {y}" for x, y in POINTS))
        probes = zip(*(own["probes"] for own in run.summary["species"].values()))
        return [run.summary["unknowns"], error([probe["value"] for pair in probes for probe in pair]),
                run.summary["seconds"], run.wall_seconds]

    theirs = []
    for _ in range(3):
        process = execute(["FreeFem++-nw", "-v", 0, ROOT / "benchmarks/peers/species.edp", *FREEFEM_OPTIONS])
        meshes = [[float(word) for word in line.split()] for line in process.output.splitlines() if line[:1].isdigit()]
        mesh = next(mesh for mesh in meshes if error(mesh[2:]) <= 1e-3)
        theirs.append([int(mesh[0]), error(mesh[2:]), mesh[1], process.wall_seconds - meshes[-1][1] + mesh[1]])
    tolerance = next(f"Stopping/Tolerance={t}" for t in (2e-3, 1e-3, 7e-4, 5e-4, 3e-4, 2e-4, 1e-4)
                     if ours(f"Stopping/Tolerance={t}")[1] <= 1e-3)
    rows = [["FreeFem++", *min(theirs, key=lambda row: row[2])],
            ["fixfem, tolerance " + tolerance.split("=")[1], *ours(tolerance)],
            ["the same without error bars", *ours(tolerance, "Output/Error estimates=false")]]
    print_table(f"Two widths in 2D, to an error of 1e-3 in both species at {len(POINTS)} points",
                ["program", "unknowns", "largest error", "solver s", "process s", "ratio of the solver times"],
                [[*row, rows[0][3] / row[3]] for row in rows])


def inputs_in_1d() -> None:
    rows = []
    for file in sorted(SPECIES.glob("*.prm")):
        if "Dimension = 1" in file.read_text() and file.stem not in ("closed-vessel", "misspelt-species"):
            run = fastest(5, file)
            rows.append([file.stem, max(1, len(run.summary["species"])), run.summary["unknowns"], run.summary["seconds"],
                         run.wall_seconds])
    print_table("The inputs in 1D", ["input", "species", "unknowns", "solver s", "process s"], rows)


def chain(length: int, back: float, *options: str) -> Run:
    """Each species turns into the next, and that back into it at the rate `back`."""
    text = "subsection Problem\n  set Epsilon = 1e-2\nend\n"
    for k in range(length):
        gains = [f"c{k - 1} - {back}*c{k}"] * (k > 0) + [f"{back}*c{k + 1}"] * (k + 1 < length)
        text += f"subsection Species c{k}\n  set Reaction = {' + '.join(gains)} - c{k}\n  set Dirichlet = {1 / (k + 1)}\nend\n"
    Path("chain.prm").write_text(text)
    same_mesh = ["Mesh/Fit layers=false", "Discretization/Degree=4", "Stopping/Tolerance=0", "Stopping/Maximum cycles=1",
                 "Output/Solution=none", *options]
    return min((fixfem(Path("chain.prm"), *same_mesh) for _ in range(3)), key=lambda run: run.summary["seconds"])


def chains() -> None:
    rows = []
    for dimension, refinements in ((1, 9), (2, 4), (3, 2)):
        for back in (0, 0.5):
            short, long = (chain(n, back, f"Dimension={dimension}", f"Mesh/Initial refinement={refinements}") for n in (4, 40))
            rows.append([dimension, "both ways" if back else "one way", long.summary["unknowns"], short.summary["seconds"],
                         long.summary["seconds"],
                         long.summary["seconds"] / short.summary["seconds"], long.wall_seconds / short.wall_seconds,
                         long.peak_bytes / 1e6, long.peak_bytes / short.peak_bytes])
    print_table("Chains of 4 and of 40 species on one mesh, with error bars",
                ["dimension", "reactions", "unknowns of 40", "solver s, 4", "40", "ratio", "ratio of the processes",
                 "peak MB, 40", "ratio"], rows)


against_freefem()
inputs_in_1d()
chains()
