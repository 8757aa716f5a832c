"""fixfem beside FreeFem++ and a program in the style of deal.II's tutorials.

The programs take turns. Unless a table says otherwise, each time is the least of its repetitions.
"""

from pathlib import Path
from statistics import median

from support import (ENERGIES, FREEFEM_OPTIONS, LAYER, ROOT, Process, Run, build_with_cmake, energy_error, execute,
                     first_within, fixfem, print_table)

PEERS = ROOT / "benchmarks/peers"
LIKE_FOR_LIKE = ["Problem/Epsilon=1e-4", "Discretization/Degree=1", "Refinement/Anisotropic=false",
                 "Mesh/Fit layers=false", "Stopping/Tolerance=0", "Output/Solution=none", "Output/Error estimates=false"]


def curve(process: Process) -> list[list[float]]:
    """The lines of a peer: unknowns, E / epsilon^(1/4), seconds."""
    return [[float(word) for word in line.split()] for line in process.output.splitlines() if line[:1].isdigit()]


def tutorial(epsilon: float, degree: int, target: float, unknowns: float) -> Process:
    return execute(["peers/tutorial", epsilon, degree, repr(ENERGIES[epsilon]), target, unknowns], cores=1)


def against_freefem() -> list[list[float]]:
    rows = []
    for epsilon, options in FREEFEM_OPTIONS.items():
        theirs, ours = [], []
        for _ in range(5):
            theirs.append(execute(["FreeFem++-nw", "-v", 0, PEERS / "layers.edp", "-eps", epsilon,
                                   "-energy", repr(ENERGIES[epsilon]), "-target", 1e-3, *options]))
            ours.append(fixfem(LAYER, f"Problem/Epsilon={epsilon}"))
        solver = (min(curve(run)[-1][2] for run in theirs),
                  min(first_within(run, epsilon, 1e-3)["seconds"] for run in ours))
        whole = min(run.wall_seconds for run in theirs), min(run.wall_seconds for run in ours)
        rows.append([epsilon, curve(theirs[0])[-1][0], first_within(ours[0], epsilon, 1e-3)["unknowns"],
                     *solver, solver[0] / solver[1], *whole, whole[0] / whole[1]])
    print_table("To E <= 1e-3 eps^(1/4), default settings",
                ["ε", "unknowns, FreeFem++", "fixfem", "solver s, FreeFem++", "fixfem", "ratio",
                 "process s, FreeFem++", "fixfem", "ratio"], rows)
    return curve(theirs[0])


def cost_of_the_report() -> None:
    rounds = [[fixfem(LAYER, f"Output/Report={flag}").wall_seconds for flag in ("false", "true")] for _ in range(15)]
    without, with_report = (median(times) for times in zip(*rounds))
    print_table("The whole process on prm/layer.prm, median of 15", ["without the report, s", "with it", "ratio"],
                [[without, with_report, with_report / without]])


def against_tutorial() -> None:
    """Times are noisy, so each ratio is the median of five pairs of runs, one right after the other."""
    theirs, ours = [], {1: [], 2: []}
    for _ in range(5):
        theirs.append(tutorial(1e-4, 1, 1.1e-2, 3e6))
        for cores, runs in ours.items():
            runs.append(fixfem(LAYER, *LIKE_FOR_LIKE, "Stopping/Maximum unknowns=8e5", cores=cores))

    def speed_up(runs: list[Run], target: float) -> float:
        return median(next(line[2] for line in curve(peer) if line[1] <= target) / first_within(run, 1e-4, target)["seconds"]
                      for peer, run in zip(theirs, runs))

    unknowns = curve(theirs[0])[-1][0]
    rows = [["tutorial style, 1 core", unknowns, median(curve(peer)[-1][2] for peer in theirs), 1, "",
             theirs[0].peak_bytes / unknowns]]
    for cores, runs in ours.items():
        meshes = [first_within(run, 1e-4, 1.1e-2) for run in runs]
        # Both programs more than double their meshes, so the ratio depends on where the target falls.
        others = [speed_up(runs, 1.1e-2 * 1.02**i) for i in range(50)]
        rows.append([f"fixfem, {cores} core{'s' * (cores > 1)}", meshes[0]["unknowns"], median(row["seconds"] for row in meshes),
                     others[0], f"{min(others):.1f} to {max(others):.1f}", runs[0].peak_bytes / runs[0].rows[-1]["unknowns"]])
    print_table("Like for like: degree 1, isotropic, no fitting, eps = 1e-4, to E <= 1.1e-2 eps^(1/4)",
                ["program", "unknowns", "seconds", "speed-up", "for targets up to 3·10⁻²", "peak bytes an unknown"], rows)

    sizes = [fixfem(LAYER, *LIKE_FOR_LIKE, f"Stopping/Maximum unknowns={limit}", cores=1) for limit in (1e5, 1e6)]
    small, large = ([run.rows[-1]["unknowns"], run.rows[-1]["seconds"], run.peak_bytes / 1e6] for run in sizes)
    print_table("Growth with the size, same settings, 1 core", ["", "unknowns", "seconds", "peak MB"],
                [["small", *small], ["large", *large], ["ratio", *(b / a for a, b in zip(small, large))]])


def plot(freefem: list[list[float]]) -> None:
    # The first mesh is fitted to the tolerance, so each point is the end of a run of its own.
    ours = [min((fixfem(LAYER, f"Stopping/Tolerance={tolerance}").rows[-1] for _ in range(5)), key=lambda row: row["seconds"])
            for tolerance in (1e-1, 1e-2, 1e-3, 1e-4, 1e-5)]
    curves = {"fixfem": [[row["unknowns"], energy_error(row, 1e-8) * 100, row["seconds"]] for row in ours],
              "FreeFem++": freefem, "tutorial style, degree 2": curve(tutorial(1e-8, 2, 1e-3, 3e5))}
    Path("error-against-time.dat").write_text("\n\n".join(
        f'n "{name}" s\n' + "".join(f"{n} {error} {seconds}\n" for n, error, seconds in lines)
        for name, lines in curves.items()))
    execute(["gnuplot", ROOT / "benchmarks/error-against-time.gp"])
    print("\nThe plot is build-benchmarks/error-against-time.png.")


build_with_cmake(PEERS, Path("peers"))
freefem_curve = against_freefem()
cost_of_the_report()
against_tutorial()
plot(freefem_curve)
