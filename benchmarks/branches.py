"""Bratu's folds against known values, the time of a branch, and AUTO-07p on the interval."""

import math
import re
from decimal import Decimal
from pathlib import Path

from support import INPUTS, ROOT, execute, fastest, print_table

SQUARE = INPUTS / "branches/bratu-fold.prm"
AUTO = Path("/usr/lib/auto-07p/lib")


def fold_of_the_ball() -> float:
    """With w'' + 2w'/r = -exp(w) and w(0) = 0, lambda is r² exp(w(r)), and it turns where r w' = -2.
    The Taylor series of w about points along the way are summed with 28 digits."""
    r, w, slope = Decimal(0), Decimal(0), Decimal(0)
    for _ in range(60):
        c, e = [w, slope], [w.exp()]
        for n in range(40):
            e.append(sum(k * c[k] * e[n + 1 - k] for k in range(1, n + 2)) / (n + 1))
            c.append(-e[n] / ((n + 2) * (n + 3)) if r == 0 else
                     -(c[n + 1] * (n + 1) * (n + 2) + r * e[n] + (e[n - 1] if n else 0)) / (r * (n + 1) * (n + 2)))
        h = Decimal("0.5") if r < 4 else -(2 + r * slope) / (slope + 2 * r * c[2])
        h = min(h, max(r / 8, Decimal("0.5") if r == 0 else 0))
        if abs(h) < 1e-20:
            break
        r, w, slope = r + h, sum(a * h**k for k, a in enumerate(c)), sum(k * a * h ** (k - 1) for k, a in enumerate(c) if k)
    return float(r * r * w.exp())


# The square's value is Bolstad and Keller's, which has eleven decimals.
DOMAINS = {"interval": (3.51383071912516, ["Dimension=1"]), "square": (6.80812442259, []),
           "ball": (fold_of_the_ball(), ["Dimension=1", "Problem/Coordinates=spherical"])}


def fold(name: str, tolerance: float) -> list[object]:
    exact, options = DOMAINS[name]
    run = fastest(3, SQUARE, *options, f"Stopping/Tolerance={tolerance}")
    found = run.summary["folds"][0]
    return [name, f"{tolerance:.0e}", f"{found['parameter']:.14f}", f"{abs(found['parameter'] - exact):.1e}",
            f"{found['error_estimate']:.1e}", run.summary["seconds"], run.wall_seconds]


def auto(intervals: int) -> list[object]:
    Path("fort.2").write_text(f"NDIM=2, NBC=2, NINT=0, IPS=4, IRS=0, ILP=1, ISP=1, ICP=[1,2,3], NPAR=3, "
                              f"NTST={intervals}, NCOL=4\n"
                              "NMX=1000, NPR=1000, DS=0.1, DSMIN=1e-6, DSMAX=0.3, EPSL=1e-10, EPSU=1e-10, EPSS=1e-7, IID=0\n"
                              "UZSTOP={3: 4.0}\n")
    seconds = min(execute(["./bratu-auto"]).wall_seconds for _ in range(5))
    rows = [line.split() for line in Path("fort.7").read_text().splitlines() if re.match(r"\s*-?1\s", line)]
    value = next(3.5138 + float(row[-2]) for row in rows if row[2] == "5")
    return [intervals, len(rows), f"{value:.14f}", math.floor(-math.log10(abs(value / DOMAINS["interval"][0] - 1) + 1e-15)),
            seconds]


print(f"The ball's fold is {DOMAINS['ball'][0]:.14f}.")
print_table("The branch up to max u = 4", ["domain", "tolerance", "fold", "error", "estimate", "solver s", "process s"],
            (fold(name, tolerance) for name in DOMAINS for tolerance in (1e-2, 1e-3, 1e-4, 1e-6)))
execute(["gfortran", "-O2", "-fopenmp", ROOT / "benchmarks/peers/bratu.f90", *AUTO.glob("*.o"), "-o", "bratu-auto"])
print_table("AUTO-07p on the interval, with four collocation points",
            ["intervals", "points", "fold", "right digits", "process s"],
            (auto(intervals) for intervals in (5, 10, 20, 40)))
