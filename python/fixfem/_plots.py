"""Draws results with Matplotlib, which is imported only here and only on demand."""

from typing import TYPE_CHECKING, Literal, Optional, get_args

import numpy as np

from ._core import InputError
from ._display import label
from ._solution import Solution
from ._tables import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._result import Result

Kind = Literal["solution", "convergence", "series", "branch", "sweep"]

# More curves than this cannot be told apart.
_MOST_CURVES = 10
# The points on each straight piece of a curve, and across the cut through a solid.
_POINTS_ON_A_PIECE = 6
_PIXELS = 200
# A coordinate below this part of the extent is zero.
_ROUNDING = 1e-12
# An axis is logarithmic if its positive values span this factor.
_LOGARITHMIC_SPAN = 100


def _plain(text: str) -> str:
    """Dollar signs would start a formula, and a leading underscore hides an entry of the legend."""
    return " " * text.startswith("_") + text.replace("$", r"\$")


def _some(items: list[Solution]) -> list[Solution]:
    return [items[i] for i in np.unique(np.linspace(0, len(items) - 1, _MOST_CURVES).round().astype(int))]


def _curves(ax: "Axes", solutions: list[tuple[str, Solution]], species: Optional[str]) -> None:
    names = [species] if species else solutions[0][1].species or ["u"]
    for caption, solution in solutions:
        nodes = np.unique(solution.mesh().points[:, 0])
        places = np.linspace(0, len(nodes) - 1, _POINTS_ON_A_PIECE * (len(nodes) - 1) + 1)
        x = np.interp(places, np.arange(len(nodes)), nodes)
        for name in names:
            ax.plot(x, solution(x, name), label=_plain(", ".join([name] * (len(names) > 1) + [caption] * bool(caption))))
    ax.set(xlabel="x", ylabel=_plain(names[0]) if len(names) == 1 else "")
    if len(names) * len(solutions) > 1:
        ax.legend()


def _field(ax: "Axes", solution: Solution, species: Optional[str]) -> None:
    """In 2D the whole solution, and in 3D the cut through the middle that is normal to z."""
    name = species or (solution.species or ["u"])[0]
    solution(np.empty((0, solution.dimension)), name)  # It refuses a wrong name.
    mesh = solution.mesh()
    titles = [] if solution.time is None else [f"t = {solution.time:g}"]
    if solution.dimension == 2:
        corners = mesh.corners
        triangles = corners if corners.shape[1] == 3 else np.vstack([corners[:, [0, 1, 2]], corners[:, [0, 2, 3]]])
        picture = ax.tripcolor(mesh.points[:, 0], mesh.points[:, 1], triangles, mesh.point_data[name],
                               shading="gouraud", rasterized=True)
    else:
        lower, upper = mesh.points.min(axis=0), mesh.points.max(axis=0)
        x, y = np.meshgrid(*np.linspace(lower[:2], upper[:2], _PIXELS).T)
        z = (lower[2] + upper[2]) / 2
        z *= abs(z) > _ROUNDING * (upper[2] - lower[2])
        values = solution(np.stack([x, y, np.full_like(x, z)], axis=-1), name)
        picture = ax.pcolormesh(x, y, values, shading="nearest", rasterized=True)
        titles.append(f"z = {z + 0:.3g}")
    ax.figure.colorbar(picture, ax=ax, label=_plain(name))
    ax.set(xlabel="x", ylabel="y", aspect="equal", title=", ".join(titles))


def _solution(ax: "Axes", result: "Result", species: Optional[str], time: Optional[float]) -> None:
    solution = result.solution(time)
    if solution.dimension > 1:
        _field(ax, solution, species)
    elif time is None and result.times.size and (species or len(solution.species) <= 1):
        _curves(ax, [(f"t = {own.time:g}", own) for own in _some([result.solution(t) for t in result.times])], species)
    elif len(result.solutions) > 1:
        _curves(ax, [(f"solution {i + 1}", own.solution()) for i, own in enumerate(result.solutions)], species)
    else:
        _curves(ax, [("", solution)], species)
        ax.set_title("" if solution.time is None else f"t = {solution.time:g}")


def _convergence(ax: "Axes", result: "Result") -> None:
    for run in result.runs:
        table = run.convergence
        curve, = ax.loglog(table["unknowns"], table["estimate"], "o-", label=_plain(label(run)))
        if np.isfinite(table["error"]).any():
            ax.loglog(table["unknowns"], table["error"], "x--", color=curve.get_color())
    ax.set(xlabel="unknowns", ylabel="estimate (solid) and error (dashed)" if len(ax.lines) > len(result.runs) else "estimate")
    if 1 < len(result.runs) <= _MOST_CURVES:
        ax.legend()


def _column(table: Table, kind: Kind, run: "Result", quantity: Optional[str], standard: str) -> str:
    """That of the named quantity, of the first one, or else the standard one."""
    if not table:
        raise InputError(f"this result has no {kind}.")
    name = quantity or [*run.quantities, standard][0]
    name = name + "_value" if name + "_value" in table and name in run.quantities else name
    if name not in table:
        raise InputError(f'the {kind} has no column "{name}". It has {", ".join(table)}.')
    return name


def _with_bars(ax: "Axes", table: Table, rows: "np.typing.NDArray[np.intp]", along: str, name: str,
               caption: str) -> None:
    errors = table.get(name.removesuffix("_value") + "_error_estimate", table.get(name + "_error_estimate"))
    ax.errorbar(table[along][rows], table[name][rows], None if errors is None else errors[rows], fmt=".-",
                label=_plain(caption))
    ax.set(xlabel=_plain(along.rpartition("/")[2]), ylabel=_plain(name))
    places = table[along]
    if places.dtype.kind == "f" and 0 < _LOGARITHMIC_SPAN * places.min() <= places.max():
        ax.set_xscale("log")


def _series(ax: "Axes", result: "Result", species: Optional[str], quantity: Optional[str]) -> None:
    table = result.series
    name = _column(table, "series", result, quantity or (species and f"integral({species})"), "integral")
    _with_bars(ax, table, np.arange(len(table["time"])), "time", name, "")


def _sweep(ax: "Axes", result: "Result", quantity: Optional[str]) -> None:
    """A curve along the last key for each value of the others. Runs that have failed are left out."""
    table = result.sweep
    first = result.runs[0]
    standard = next((name for name in table if name.startswith("integral")), "estimate")
    name = _column(table, "sweep", first, quantity, standard)
    curves: dict[str, list[int]] = {}
    for i, run in enumerate(result.runs):
        if run.success:
            curves.setdefault(label(run).rpartition(", ")[0], []).append(i)
    for caption, rows in curves.items():
        _with_bars(ax, table, np.array(rows), list(table)[len(first.swept) - 1], name, caption)
    if 1 < len(curves) <= _MOST_CURVES:
        ax.legend()


def _branch(ax: "Axes", result: "Result", species: Optional[str], quantity: Optional[str]) -> None:
    table = result.branch
    extreme = "minimum" if table and np.ptp(table["minimum"]) > 2 * np.ptp(table["maximum"]) else "maximum"
    name = _column(table, "branch", result, quantity or (species and f"maximum({species})"), extreme)
    x, y, modes = table["parameter"], table[name], table["unstable_modes"]
    is_joined = table["branch"][1:] == table["branch"][:-1]
    is_stable = np.maximum(modes[1:], modes[:-1]) == 0
    for caption, style, pieces in (("stable", "C0-", is_stable & is_joined), ("unstable", "C3--", ~is_stable & is_joined)):
        # Neighbouring pieces make one curve, and NaN parts it from the next.
        rows = [row for i in np.flatnonzero(pieces)
                for row in ([i + 1] if i > 0 and pieces[i - 1] else [-1, i, i + 1])]
        if rows:
            ax.plot(np.append(x, np.nan)[rows], np.append(y, np.nan)[rows], style, label=caption)
    for kind, marker in (("fold", "ko"), ("bifurcation", "ks"), ("Hopf point", "k^")):
        rows = [own.row for own in result.special_points if own.kind == kind]
        if rows:
            ax.plot(x[rows], y[rows], marker, label=kind)
    ax.set(xlabel=_plain(result.followed), ylabel=_plain(name))
    ax.legend()


def plot(result: "Result", kind: Optional[Kind], species: Optional[str], time: Optional[float],
         quantity: Optional[str], ax: Optional["Axes"]) -> "Axes":
    if kind is None:
        kind = ("sweep" if result.sweep and (quantity or result.runs[0].quantities)
                else "convergence" if result.sweep
                else "branch" if result.branch
                else "series" if quantity else "solution")
    if kind not in get_args(Kind):
        raise InputError(f'there is no plot "{kind}". The kinds are {", ".join(get_args(Kind))}.')
    if ax is None:
        try:
            from matplotlib import pyplot
        except ImportError as error:
            raise ImportError("plot() needs Matplotlib: pip install matplotlib") from error
        ax = pyplot.subplots(layout="constrained")[1]
    if kind == "solution":
        _solution(ax, result, species, time)
    elif kind == "convergence":
        _convergence(ax, result)
    elif kind == "series":
        _series(ax, result, species, quantity)
    elif kind == "branch":
        _branch(ax, result, species, quantity)
    else:
        _sweep(ax, result, quantity)
    return ax
