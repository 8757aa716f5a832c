"""Large runs in 3D: two ranks against one, memory, and the iterations of the linear solver."""

from statistics import median

from support import LAYER, fixfem, print_table

CUBE = ["Dimension=3", "Stopping/Tolerance=0", "Output/Solution=none", "Discretization/Degree=4", "Refinement/Anisotropic=false"]

rows = []
speed_ups = []
for unknowns, layouts, repetitions in ((1e6, ((1, 1), (2, 1), (2, 2)), 9), (1e7, ((2, 1), (2, 2)), 1)):
    rounds = [[fixfem(LAYER, *CUBE, "Problem/Epsilon=1e-4", f"Stopping/Maximum unknowns={unknowns}", cores=cores, ranks=ranks)
               for cores, ranks in layouts] for _ in range(repetitions)]
    for (cores, ranks), runs in zip(layouts, zip(*rounds)):
        rows.append([ranks, cores // ranks, runs[0].summary["unknowns"], median(run.summary["seconds"] for run in runs),
                     max(run.peak_bytes for run in runs) / 1e9, runs[0].summary["linear_iterations"]])
    if layouts[0] == (1, 1):
        speed_ups = [runs[0].summary["seconds"] / runs[-1].summary["seconds"] for runs in rounds]
print_table("The cube at eps = 1e-4, cutting single cells",
            ["ranks", "threads each", "unknowns", "seconds", "GB on the largest rank", "CG iterations"], rows)
print(f"\nTwo ranks against one thread, median over the rounds: {median(speed_ups):.2f}")

rows = []
for epsilon in (1, 1e-4, 1e-8, 1e-12):
    runs = [fixfem(LAYER, *CUBE, f"Problem/Epsilon={epsilon}", f"Mesh/Initial refinement={level}", "Iteration/Linear solver=amg",
                   "Stopping/Maximum cycles=1", "Stopping/Maximum iterations=1", ranks=2).summary for level in (3, 4, 5)]
    rows.append([epsilon, *(f"{run['linear_iterations']} ({run['unknowns']:,})" for run in runs)])
print_table("CG iterations to 1e-4 (and unknowns) on the fitted cube, two ranks",
            ["ε", *(f"refinement {level}" for level in (3, 4, 5))], rows)
