"""A solution as a function of points, and as arrays on its mesh."""

from dataclasses import dataclass
from typing import Any, Optional, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._core import InputError
from ._session import Session

Array = NDArray[np.float64]

# Ctrl-C is heard between two parts, and the work arrays stay small.
_POINTS_AT_ONCE = 1 << 16

# By the number of its corners: the name of a cell in meshio, and its number in VTK.
_CELLS = {2: ("line", 3), 3: ("triangle", 5), 4: ("quad", 9), 8: ("hexahedron", 12)}


@dataclass(frozen=True)
class Mesh:
    """The cells of a solution, each cut into straight pieces between its nodes. Cells share no points.

    ``meshio.Mesh(mesh.points, mesh.cells, mesh.point_data)`` and
    ``pyvista.UnstructuredGrid(mesh.vtk_cells, mesh.points)`` take it.

    Attributes
    ----------
    points : an array of the shape (n, 3)
    corners : for each piece, the numbers of its points
    point_data : the arrays of solution.vtu, by their names
    """

    points: Array
    corners: NDArray[np.int64]
    point_data: dict[str, Array]

    @property
    def cells(self) -> dict[str, NDArray[np.int64]]:
        """The corners under meshio's name for the pieces: line, triangle, quad or hexahedron."""
        return {_CELLS[self.corners.shape[1]][0]: self.corners}

    @property
    def vtk_cells(self) -> dict[int, NDArray[np.int64]]:
        """The corners under VTK's number for the pieces."""
        return {_CELLS[self.corners.shape[1]][1]: self.corners}


class Solution:
    """The solution at one time, or at one point of a branch. Call it with points to get its values.

    Attributes
    ----------
    dimension : the number of space dimensions
    species : the names of the species; empty for a single equation in u
    time : its time, or None if it is stationary
    """

    def __init__(self, session: Session, handle: _core.Solution) -> None:
        self._session = session
        self._handle = handle
        self.dimension: int = handle.dimension
        self.species: list[str] = handle.species
        self.time: Optional[float] = handle.time

    def __call__(self, points: ArrayLike, species: Optional[str] = None) -> Union[float, Array]:
        """The values at points, and NaN outside the domain.

        The last axis of `points` holds the coordinates, and may be left out in 1D. One point gives one number.
        """
        given, shape = self._points(points)
        values = self._evaluate(given, species, False).reshape(shape)
        return values if shape else float(values)

    def gradient(self, points: ArrayLike, species: Optional[str] = None) -> Union[float, Array]:
        """The gradients, in an array of the shape of `points`. On a face it is that of one of the cells there."""
        given, _ = self._points(points)
        values = self._evaluate(given, species, True)[:, :self.dimension].reshape(np.shape(points))
        return values if values.ndim else float(values)

    def mesh(self) -> Mesh:
        """The mesh with the values on it. With `comm`, each rank gets its own cells."""
        with self._session.lock:
            points, corners, n_corners, arrays = self._session.host.grid(self._handle)
        return Mesh(np.frombuffer(points).reshape(-1, 3),
                    np.frombuffer(corners, np.int32).reshape(-1, n_corners).astype(np.int64),
                    {name: np.frombuffer(data).reshape((-1, 3) if width == 3 else -1)
                     for name, (data, width) in arrays.items()})

    def __repr__(self) -> str:
        when = "" if self.time is None else f" at t = {self.time:g}"
        return f"<fixfem.Solution for {', '.join(self.species) or 'u'} in {self.dimension}D{when}>"

    def __reduce__(self) -> Any:
        raise TypeError("a fixfem.Solution cannot be pickled or copied. Keep its mesh(), or its values at points.")

    def _points(self, points: ArrayLike) -> tuple[Array, tuple[int, ...]]:
        """The points as rows, and the shape of their values."""
        given = np.asarray(points)
        if given.dtype.kind not in "fiu":
            raise InputError(f"points must be real numbers, not those of {given.dtype}.")
        if (self.dimension == 1 and given.ndim < 2) or given.shape == (0,):
            return given.reshape(-1, self.dimension), given.shape
        if given.shape[-1:] != (self.dimension,):
            raise InputError(f"in {self.dimension}D, points must have the shape (n, {self.dimension}), "
                             f"not {given.shape}.")
        return given.reshape(-1, self.dimension), given.shape[:-1]

    def _number_of(self, species: Optional[str]) -> int:
        names = self.species or ["u"]
        if species is None and len(names) == 1:
            return 0
        if species is None or species not in names:
            fault = "say which species is meant" if species is None else f'there is no species "{species}"'
            raise InputError(f"{fault}: species= takes {', '.join(names)}.")
        return names.index(species)

    def _evaluate(self, points: Array, species: Optional[str], is_gradient: bool) -> Array:
        number = self._number_of(species)
        values = np.empty((len(points), 3 if is_gradient else 1))
        for first in range(0, len(points), _POINTS_AT_ONCE):
            part = points[first:first + _POINTS_AT_ONCE]
            padded = np.zeros((len(part), 3))
            padded[:, :self.dimension] = part
            found = self._session.host.evaluate(self._handle, padded.tobytes(), number, is_gradient)
            values[first:first + len(part)] = np.frombuffer(found).reshape(len(part), -1)
        return values
