"""What the error estimates cost, and what a goal saves."""

from pathlib import Path
from statistics import median

from support import LAYER, ROOT, fixfem, print_table

MILLION = ["Problem/Epsilon=1e-4", "Stopping/Tolerance=0", "Stopping/Maximum unknowns=8e5", "Output/Solution=none"]
COSTS = {
    "the paper's example": (31, []),
    "degree 1, isotropic": (3, [*MILLION, "Discretization/Degree=1", "Refinement/Anisotropic=false", "Mesh/Fit layers=false"]),
    "degree 4 in 3D": (3, [*MILLION, "Dimension=3", "Discretization/Degree=4", "Refinement/Anisotropic=false",
                           "Output/Probes=0.01, 0.5, 0.5"]),
    "one mesh only": (3, [*MILLION, "Discretization/Degree=2", "Mesh/Initial refinement=9", "Mesh/Fit layers=false"]),
}
LOCAL = {
    "step-14": (ROOT / "prm/step-14.prm", "0.75, 0.75", []),
    "the paper's f, ε = 10⁻⁶": (LAYER, "0.001, 0.3", ["Problem/Epsilon=1e-6"]),
    "1 + xy − u − u³ on the L, ε = 10⁻⁴": (Path("/dev/null"), "-0.99, 0.3", [
        "Problem/Epsilon=1e-4", "Problem/Reaction=1 + x*y - u - u^3", "Mesh/Generator=hyper_L"]),
}


def cost(n_rounds: int, options: list[str]) -> list[object]:
    rounds = [[fixfem(LAYER, *options, f"Output/Error estimates={flag}") for flag in ("false", "true")] for _ in range(n_rounds)]
    if rounds[0][1].summary["integral_error_estimate"] is None:
        raise SystemExit(f"There are no estimates with {options}")
    without, with_them = (median(run.wall_seconds for run in runs) for runs in zip(*rounds))
    return [rounds[0][0].summary["unknowns"], without, with_them, median(b.wall_seconds / a.wall_seconds for a, b in rounds)]


def saving(file: Path, point: str, options: list[str]) -> list[object]:
    """Refinement in the norm gets the best of several tolerances, since that decides its first mesh."""
    def solve(goal: str, tolerance: float):
        return fixfem(file, *options, f"Output/Quantities=q: value({point})", f"Stopping/Goal={goal}",
                      f"Stopping/Tolerance={tolerance}", "Stopping/Maximum unknowns=2e5", "Output/Solution=none")

    exact, goal = solve("q", 1e-11).rows[-1]["q"], solve("q", 1e-8)
    rows = [row for k in range(8, 19) for row in solve("", 10 ** (-k / 2)).rows]
    shown = min(row["unknowns"] for row in rows if row["q_error_estimate"] <= 1e-8 * abs(exact))
    last = goal.rows[-1]
    return [last["unknowns"], f"{abs(last['q'] / exact - 1):.0e}", last["seconds"], shown, last["unknowns"] / shown]


print_table("The whole process without the report, in seconds", ["run", "unknowns", "without estimates", "with them", "ratio"],
            ([name, *cost(*case)] for name, case in COSTS.items()))
print_table("Until the estimate of a point value is 10⁻⁸ of it",
            ["problem", "unknowns with `Goal`", "relative error", "seconds", "unknowns in the norm", "ratio"],
            ([name, *saving(*case)] for name, case in LOCAL.items()))
