"""What the `auto` degree, estimator and fraction rest on: the time to the default tolerance."""

from statistics import geometric_mean

from support import LAYER, ROOT, fixfem, print_table

PROBLEMS = {
    "square, ε = 1": ["Problem/Epsilon=1"],
    "square, 10⁻⁸": [],
    "square, 10⁻¹²": ["Problem/Epsilon=1e-12"],
    "unfitted, 10⁻⁸": ["Mesh/Fit layers=false"],
    "disc, 10⁻⁸": ["Mesh/Generator=hyper_ball"],
    "L, 10⁻⁸": ["Mesh/Generator=hyper_L"],
    "Gmsh, 10⁻⁸": [f"Mesh/File={ROOT / 'prm/channel.msh'}"],
    "L, 1 − u³": ["Mesh/Generator=hyper_L", "Problem/Epsilon=1", "Problem/Reaction=1-u^3"],
    "disc, −sinh u": ["Mesh/Generator=hyper_ball", "Problem/Epsilon=1e-3", "Problem/Reaction=-sinh(u)",
                      "Problem/Dirichlet=4"],
    "cube, 10⁻⁶": ["Dimension=3", "Problem/Epsilon=1e-6"],
}
VARIANTS = {"default": [], **{f"degree {p}": [f"Discretization/Degree={p}"] for p in (2, 3, 6)},
            **{f"fraction {f}": [f"Refinement/Fraction={f}"] for f in (0.5, 0.9)},
            "residual": ["Refinement/Estimator=residual"]}

summaries = {problem: [fixfem(LAYER, *options, *variant, "Output/Solution=none", "Stopping/Maximum unknowns=4e5").summary
                       for variant in VARIANTS.values()] for problem, options in PROBLEMS.items()}
rows = [[problem, runs[0]["unknowns"], *(f"{'' if run['success'] else '> '}{run['seconds']:.2f}" for run in runs)]
        for problem, runs in summaries.items()]
means = [f"{geometric_mean(run['seconds'] for run in runs):.2f}" for runs in zip(*summaries.values())]
print_table("Seconds; > marks a run that reached 400,000 unknowns first", ["problem", "unknowns", *VARIANTS],
            [*rows, ["geometric mean", "", *means]])
