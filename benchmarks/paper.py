"""The paper's experiment on squares and on triangles, and the default settings on its example."""

import math
from statistics import median

from support import ENERGIES, LAYER, ROOT, energy_error, first_within, fixfem, print_table

table = {epsilon: [epsilon] for epsilon in ENERGIES}
for name in ("paper", "paper-triangles"):
    run = fixfem(ROOT / f"prm/{name}.prm", "Output/Report=true")
    print(f"{name}.prm took {run.wall_seconds:.0f} s")
    for epsilon, line in table.items():
        rows = [row for row in run.rows if row["Problem/Epsilon"] == epsilon]
        last, error = rows[-1], energy_error(rows[-1], epsilon)
        early = [row for row in rows if row["unknowns"] <= last["unknowns"] / 10][-1]
        rate = math.log(early["estimate"] / last["estimate"]) / math.log(last["unknowns"] / early["unknowns"])
        line += [f"{value:.2f}" for value in (error * math.sqrt(last["unknowns"]), last["estimate"] / error, rate)]
print_table("On the last mesh; the rate is that of the estimate over the last decade of unknowns",
            ["ε", "squares: E√N", "estimate/E", "rate", "triangles: E√N", "estimate/E", "rate"], list(table.values()))

lines = []
for epsilon in ENERGIES:
    rounds = [[fixfem(LAYER, f"Problem/Epsilon={epsilon}", f"Output/Certify={flag}") for flag in ("false", "true")]
              for _ in range(5)]
    plain, certified = rounds[0]
    lines.append([epsilon, first_within(plain, epsilon, 1e-3)["unknowns"],
                  *(median(run.summary["seconds"] for run in runs) for runs in zip(*rounds)),
                  certified.summary["bound"] / energy_error(certified.rows[-1], epsilon)])
print_table("Default settings, medians of five", ["ε", "unknowns to E ≤ 10⁻³ ε^¼", "seconds", "certified", "bound/E"], lines)
