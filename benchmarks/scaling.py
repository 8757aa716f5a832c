"""Large runs in 3D: two ranks against one, memory, and the iterations of the linear solver."""

from support import LAYER, fixfem, print_table

CUBE = ["Dimension=3", "Stopping/Tolerance=0", "Output/Solution=none", "Discretization/Degree=4"]

rows = []
for unknowns, layouts, repetitions in ((1e6, ((1, 1), (2, 1), (2, 2)), 3), (1e7, ((2, 1), (2, 2)), 1)):
    rounds = [[fixfem(LAYER, *CUBE, "Problem/Epsilon=1e-4", f"Stopping/Maximum unknowns={unknowns}", cores=cores, ranks=ranks)
               for cores, ranks in layouts] for _ in range(repetitions)]
    for (cores, ranks), runs in zip(layouts, zip(*rounds)):
        run = min(runs, key=lambda run: run.summary["seconds"])
        rows.append([ranks, cores // ranks, run.summary["unknowns"], run.summary["seconds"], run.peak_bytes / 1e9,
                     run.summary["linear_iterations"]])
print_table("The cube at eps = 1e-4, default settings",
            ["ranks", "threads each", "unknowns", "seconds", "GB on the largest rank", "CG iterations"], rows)

rows = []
for epsilon in (1, 1e-4, 1e-8, 1e-12):
    runs = [fixfem(LAYER, *CUBE, f"Problem/Epsilon={epsilon}", f"Mesh/Initial refinement={level}", "Iteration/Linear solver=amg",
                   "Stopping/Maximum cycles=1", "Stopping/Maximum iterations=1", ranks=2).summary for level in (3, 4, 5)]
    rows.append([epsilon, *(f"{run['linear_iterations']} ({run['unknowns']:,})" for run in runs)])
print_table("CG iterations to 1e-4 (and unknowns) on the fitted cube, two ranks",
            ["ε", *(f"refinement {level}" for level in (3, 4, 5))], rows)
