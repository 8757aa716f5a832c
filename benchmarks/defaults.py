"""What the `auto` degree, estimator and fraction rest on: the time to a tolerance, over a broad set of problems."""

from pathlib import Path
from statistics import geometric_mean

from problems import PROBLEMS, tolerances
from support import fixfem, print_table

VARIANTS = {"default": [], **{f"degree {p}": [f"Discretization/Degree={p}"] for p in (3, 4, 6)},
            **{f"fraction {f}": [f"Refinement/Fraction={f}"] for f in (0.6, 0.8, 0.99)},
            **{f"degree 4, fraction {f}": ["Discretization/Degree=4", f"Refinement/Fraction={f}"] for f in (0.5, 0.95)}}

cases = {f"{problem}, {tolerance:g}": [*options, f"Stopping/Tolerance={tolerance}"]
         for problem, options in PROBLEMS.items() for tolerance in tolerances(options)}
summaries = {case: [fixfem(Path("/dev/null"), *options, *variant, "Output/Solution=none", "Stopping/Maximum unknowns=2e5").summary
                    for variant in VARIANTS.values()] for case, options in cases.items()}
print_table("Seconds; > marks a run that reached 200,000 unknowns first", ["problem, tolerance", "unknowns", *VARIANTS],
            [[case, runs[0]["unknowns"], *(f"{'' if run['success'] else '> '}{run['seconds']:.2f}" for run in runs)]
             for case, runs in summaries.items()])
print_table(f"Over the {len(cases)} runs", ["setting", "seconds, geometric mean", "unknowns, geometric mean", "misses"],
            [[name, geometric_mean(run["seconds"] for run in runs), geometric_mean(run["unknowns"] for run in runs),
              sum(not run["success"] for run in runs)] for name, runs in zip(VARIANTS, zip(*summaries.values()))])
