"""What solve() returns."""

import json
import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Optional, Union

import numpy as np
from numpy.typing import ArrayLike

from . import _core, _display, _plots
from ._core import InputError
from ._session import Session, encoded_path
from ._solution import Array, Mesh, Solution
from ._tables import Table, read_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A time that was typed or computed in another way differs from an output time by rounding.
_SAME_TIME = 1e-12


@dataclass(frozen=True)
class Quantity:
    """A number with its error bar. What a run could not find is None. float() gives the value.

    Attributes
    ----------
    value : the number
    error_estimate : the estimate of its absolute error
    sensitivities : its derivatives, by the names of the constants
    interval : with `certify`, two numbers that are proved to enclose it
    shape_error : the estimated effect of the shape of a mesh file
    """

    value: Optional[float]
    error_estimate: Optional[float]
    sensitivities: dict[str, "Quantity"] = field(default_factory=dict)
    interval: Optional[tuple[float, float]] = None
    shape_error: Optional[float] = None

    def __float__(self) -> float:
        return float("nan") if self.value is None else self.value

    def __str__(self) -> str:
        return _display.with_bar(self.value, self.error_estimate)


@dataclass(frozen=True)
class SpecialPoint:
    """A fold, a bifurcation or a Hopf point of a branch.

    Attributes
    ----------
    kind : "fold", "bifurcation" or "Hopf point"
    parameter : the value of the constant that is followed
    row : its place in `Result.branch`
    solution : the solution there
    """

    kind: str
    parameter: Quantity
    row: int
    solution: Optional[Solution]


def _quantity(own: dict[str, Any]) -> Quantity:
    interval = own.get("interval")
    return Quantity(own["value"], own["error_estimate"],
                    {name: _quantity(derivative) for name, derivative in own.get("sensitivities", {}).items()},
                    (interval[0], interval[1]) if interval else None, own.get("shape_error"))


def _swept_value(text: str) -> Union[float, str]:
    try:
        return float(text)
    except ValueError:
        return text


class Result:
    """The results of one run, or of a sweep. Call it with points to get the values of the solution.

    A table is a dict of arrays, which pandas takes. It has the columns of the CSV file of the same name, with NaN for
    an absent value. A pickled result keeps its numbers and tables, but not its solutions.

    Attributes
    ----------
    swept : in a run of a sweep, the keys and values that tell it from the others
    solutions : with `solutions`, a result for each one that was found
    special_points : with `follow`, the folds, bifurcations and Hopf points in the order met
    followed : with `follow`, the name of the constant
    notes : the remarks that the command line shows as notes
    """

    def __init__(self, session: Session, answer: Union[_core.Answer, _core.Answers]) -> None:
        self._source: Optional[tuple[Session, Union[_core.Answer, _core.Answers]]] = (session, answer)
        self._texts = answer.tables
        self._tables: dict[str, Table] = {}
        self._summary: Optional[dict[str, Any]] = None
        self._last: Optional[Solution] = None
        self._at_times: list[Solution] = []
        self._runs: list[Result] = []
        self.swept: dict[str, Union[float, str]] = {}
        self.solutions: list[Result] = []
        self.special_points: list[SpecialPoint] = []
        self.followed: str = ""
        self.notes: list[str] = session.notes
        if isinstance(answer, _core.Answers):
            self._runs = [Result(session, run) for run in answer.runs]
            return
        self._summary = json.loads(answer.summary)
        last = answer.solution
        self._last = None if last is None else Solution(session, last)
        self._at_times = [Solution(session, own) for own in answer.at_times]
        self.swept = {key: _swept_value(value) for key, value in answer.swept.items()}
        self.solutions = [Result(session, own) for own in answer.solutions]
        self.followed = answer.followed
        self.special_points = [
            SpecialPoint(kind, Quantity(float(self.branch["parameter"][row]), error), row, Solution(session, own))
            for kind, row, error, own in answer.special_points]

    @property
    def runs(self) -> list["Result"]:
        """The results of the runs of a sweep, or else this one alone."""
        return self._runs or [self]

    @property
    def success(self) -> bool:
        """Whether the command line would end with the status 0."""
        return all(run.summary["success"] for run in self.runs)

    @property
    def summary(self) -> dict[str, Any]:
        """summary.json as a dict."""
        if self._summary is None:
            raise InputError(f"this is a sweep of {len(self._runs)} runs, which each have their own numbers and "
                             "solution. Take one of result.runs, or the table result.sweep.")
        return self._summary

    @property
    def quantities(self) -> dict[str, Quantity]:
        """Those of the keyword `quantities`, by their names. In time they are those of the end."""
        return {name: _quantity(own) for name, own in self.summary["quantities"].items()}

    @property
    def convergence(self) -> Table:
        """The table with a row for each mesh."""
        return self._table("convergence")

    @property
    def history(self) -> Table:
        """The table with a row for each step of a stationary run."""
        return self._table("history")

    @property
    def series(self) -> Table:
        """The table with a row for each output time. It is empty without `end`."""
        return self._table("series")

    @property
    def branch(self) -> Table:
        """The table with a row for each point of the branches. It is empty without `follow`."""
        return self._table("branch")

    @property
    def sweep(self) -> Table:
        """The table with a row for each run. It is empty without `sweep`."""
        return self._table("sweep")

    @property
    def tracking(self) -> Table:
        """The table of the paper's theorems. It is empty without `tracking`."""
        return self._table("tracking")

    @property
    def lines(self) -> dict[str, Table]:
        """A table for each of the keyword `lines`, by its name."""
        return {name.removeprefix("line-"): self._table(name) for name in self._texts if name.startswith("line-")}

    @property
    def times(self) -> Array:
        """The times that have a solution: the start, and the output times that were reached."""
        return np.array([own.time for own in self._at_times], dtype=float)

    def solution(self, time: Optional[float] = None) -> Solution:
        """The solution at one of `times`, or else the last one. For a branch it is that of the first point."""
        summary = self.summary
        self._session()
        if time is None:
            if self._last is None:
                raise InputError(f"this run has no final solution: {summary['reason']}." +
                                 " Earlier ones need time=." * bool(self._at_times))
            return self._last
        times, time = self.times, float(time)
        if not times.size:
            raise InputError("this run has no solutions in time, so it takes no time=.")
        nearest = int(np.argmin(np.abs(times - time)))
        if not abs(times[nearest] - time) <= _SAME_TIME * max(abs(times[nearest]), abs(times[0])):
            raise InputError(f"t = {time} is no output time, and the nearest one is {float(times[nearest])!r}. "
                             "result.times has them all, and the keyword output_times sets them.")
        return self._at_times[nearest]

    def __call__(self, points: ArrayLike, species: Optional[str] = None,
                 time: Optional[float] = None) -> Union[float, Array]:
        """The values at points, and NaN outside the domain.

        `points` has the shape (n, dimension), or (n,) in 1D, or is one point. It may have further axes in front.
        """
        return self.solution(time)(points, species)

    def gradient(self, points: ArrayLike, species: Optional[str] = None,
                 time: Optional[float] = None) -> Union[float, Array]:
        """The gradients at points, in an array of the same shape."""
        return self.solution(time).gradient(points, species)

    def mesh(self, time: Optional[float] = None) -> Mesh:
        """The mesh with the values on it, as arrays that PyVista and meshio take."""
        return self.solution(time).mesh()

    def plot(self, kind: Optional[_plots.Kind] = None, *, species: Optional[str] = None, time: Optional[float] = None,
             quantity: Optional[str] = None, ax: Optional["Axes"] = None) -> "Axes":
        """Draws with Matplotlib, into `ax` or a new figure, and returns the axes.

        `kind` is "solution", "convergence", "series", "branch" or "sweep". Without one, a sweep and a branch show
        themselves and any other run its solution. `quantity` names the column that the last three kinds show.
        """
        return _plots.plot(self, kind, species, time, quantity, ax)

    def save(self, directory: Union[str, "os.PathLike[str]"] = "output") -> None:
        """Writes the files of the command line, in place of those that fixfem wrote there before."""
        session, answer = self._session()
        path = encoded_path(directory)
        with session.writing(path):
            session.host.save(answer, path)
        session.tell(session.host.take_notes())

    def __repr__(self) -> str:
        return _display.as_text(self)

    def _repr_html_(self) -> str:
        return _display.as_html(self)

    def __getstate__(self) -> dict[str, Any]:
        points = [SpecialPoint(own.kind, own.parameter, own.row, None) for own in self.special_points]
        return {**vars(self), "_source": None, "_last": None, "_at_times": [], "special_points": points}

    def _session(self) -> tuple[Session, Union[_core.Answer, _core.Answers]]:
        if self._source is None:
            raise InputError("this result was pickled or copied, which keeps its numbers and tables only.")
        return self._source

    def _table(self, name: str) -> Table:
        if name not in self._tables:
            self._tables[name] = read_table(self._texts[name]) if name in self._texts else {}
        return self._tables[name]


class NotConverged(RuntimeError):
    """The tolerance was not met, the iteration diverged, the solution blew up, or a branch was lost.

    Attributes
    ----------
    result : the results so far; for a sweep, those of all its runs
    """

    def __init__(self, message: str, result: Result) -> None:
        super().__init__(message)
        self.result = result

    def __reduce__(self) -> Any:
        return NotConverged, (str(self), self.result)
