"""The time that each kind of equation and domain takes, on the inputs of the tests."""

from support import INPUTS, fastest, print_table

runs = {file.stem: fastest(5, file) for file in sorted((INPUTS / "posing").glob("*.prm"))}
print_table("The least of five runs", ["input", "unknowns", "solver s", "process s"],
            [[name, run.summary["unknowns"], run.summary["seconds"], run.wall_seconds] for name, run in runs.items()])
