"""The scalar, convection-free problems of W. F. Mitchell, "A collection of 2D elliptic problems for testing
adaptive grid refinement algorithms", Appl. Math. Comput. 220 (2013), with default settings."""

import math
from pathlib import Path

from support import ROOT, Run, fixfem, print_table

TARGETS = (1e-2, 1e-4, 1e-6)
MOST_UNKNOWNS = 300_000
SQUARE = "Mesh/Arguments=-1 : 1 : false"


def posed(solution: str, *options: str) -> list[str]:
    return ["Problem/Reaction=0", f"Problem/Exact solution={solution}", "Problem/Manufacture data=true", *options]


def sector(angle: float) -> str:
    """The part of the square (-1, 1)² between the polar angles 0 and `angle`, as a file of one cell for each quadrant."""
    def on_square(t: float) -> tuple[float, float]:
        size = max(abs(math.cos(t)), abs(math.sin(t)))
        return round(math.cos(t) / size, 15), round(math.sin(t) / size, 15)

    eighths = [k * math.pi / 4 for k in range(9) if k * math.pi / 4 < angle - 0.1]
    rim = [on_square(t) for t in (*eighths, angle)]
    points = [(0, 0), *rim]
    cells = [(3, 1, k, k + 1, k + 2) for k in range(2, len(points) - 1, 2)]
    if len(rim) % 2 == 0:
        # Quadrilaterals and triangles do not mix in a file, so the whole sector is made of triangles.
        cells = [(2, 1, k, k + 1) for k in range(2, len(points))]
    path = Path(f"sector-{angle:.3f}.msh").resolve()
    path.write_text(f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{len(points)}\n"
                    + "".join(f"{i} {x!r} {y!r} 0\n" for i, (x, y) in enumerate(points, 1))
                    + f"$EndNodes\n$Elements\n{len(cells)}\n"
                    + "".join(f"{i} {kind} 0 {' '.join(map(str, corners))}\n" for i, (kind, *corners) in enumerate(cells, 1))
                    + "$EndElements\n")
    return f"Mesh/File={path}"


def corner(angle: float) -> str:
    """The angle is measured from the middle of the sector, so that its jump lies outside."""
    c, s = math.cos(angle / 2), math.sin(angle / 2)
    return f"(x^2+y^2)^{math.pi / angle / 2!r}*cos({math.pi / angle!r}*atan2(({c!r})*y-({s!r})*x, ({c!r})*x+({s!r})*y))"


def peak(steepness: float, x: float, y: float) -> str:
    return f"exp(-{steepness}*((x-({x}))^2+(y-({y}))^2))"


def front(steepness: float, x: float, y: float, radius: float) -> str:
    return f"atan({steepness}*(sqrt((x-({x}))^2+(y-({y}))^2)-{radius}))"


def line(power: float, slope: float) -> list[str]:
    return posed(f"cos(pi*y/2)+if(x>{slope}*(y+1), (x-{slope}*(y+1))^{power}, 0)", SQUARE)


def oscillatory(waves: int) -> list[str]:
    distance = f"(1/({waves}*pi)+sqrt(x^2+y^2))"
    return posed(f"sin(1/{distance})", f"Problem/Reaction=u/{distance}^4", "Iteration/Seek=nearest")


PROBLEMS = {
    "analytic": posed("2^40*(x*(1-x)*y*(1-y))^10"),
    **{f"corner, {name}": posed(corner(angle), sector(angle))
       for name, angle in {"π + 0.01": math.pi + 0.01, "5π/4": 1.25 * math.pi, "3π/2": 1.5 * math.pi,
                           "7π/4": 1.75 * math.pi, "2π": 2 * math.pi}.items()},
    "peak, mild": posed(peak(1e3, 0.5, 0.5)),
    "peak, sharp": posed(peak(1e5, 0.51, 0.117)),
    "boundary line singularity": posed("x^0.6"),
    "oscillatory, mild": oscillatory(10),
    "oscillatory, strong": oscillatory(50),
    "wave front, mild": posed(front(20, -0.05, -0.05, 0.7)),
    "wave front, steep": posed(front(1000, -0.05, -0.05, 0.7)),
    "wave front, asymmetric": posed(front(1000, 1.5, 0.25, 0.92)),
    "wave front, well": posed(front(50, 0.5, 0.5, 0.25)),
    "interior line, 2.5": line(2.5, 0),
    "interior line, 1.1": line(1.1, 0),
    "interior line, 1.5, slanted": line(1.5, 0.6),
    "intersecting interfaces": [],
    "multiple difficulties": posed("+".join([corner(1.5 * math.pi), front(200, 0, -0.75, 0.75),
                                             peak(1e3, -math.sqrt(5) / 4, -0.25), "exp(-100*(1+y))"]), sector(1.5 * math.pi)),
}


def run(options: list[str], *more: str) -> Run:
    file = Path("/dev/null") if options else ROOT / "tests/inputs/data/checkerboard.prm"
    return fixfem(file, *options, "Output/Solution=none", f"Stopping/Maximum unknowns={MOST_UNKNOWNS}", *more)


def size_of_solution(options: list[str]) -> float:
    """The H¹ norm of the solution: with this weight it is fixfem's norm."""
    return run(options, "Discretization/Norm weight=1", "Stopping/Tolerance=5e-3").summary.get("norm") or math.nan


def entry(options: list[str], size: float, target: float) -> str:
    """The first mesh whose true error meets the target, in a run whose tolerance is a third of it."""
    result = run(options, f"Stopping/Tolerance={target / 3}")
    errors = [math.hypot(row["h1_error"], row["l2_error"]) / size for row in result.rows]
    # The quadrature of a coarse mesh may miss a feature altogether, so the error must stay down.
    for i, row in enumerate(result.rows):
        if max(errors[i:]) <= target:
            return f"{row['unknowns']:,.0f}; {row['seconds']:.2f} s; {row['effectivity']:.2f}"
    if result.summary["status"] == "diverged" or not errors:
        return "missed: no result"
    return f"missed: {errors[-1]:.0e} at {result.rows[-1]['unknowns']:,.0f}; {result.summary['status']}"


if __name__ == "__main__":
    sizes = {name: size_of_solution(options) for name, options in PROBLEMS.items()}
    print_table("Unknowns; seconds; estimate over error, at these relative errors in H¹",
                ["problem", "10⁻²", "10⁻⁴", "10⁻⁶"],
                ([name, *(entry(options, sizes[name], target) for target in TARGETS)] for name, options in PROBLEMS.items()))
