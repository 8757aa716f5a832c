"""Lets the library call a function of arrays as its reaction."""

from typing import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._core import InputError

Array = NDArray[np.float64]
Reaction = Callable[[Array, Array], ArrayLike]

# Vector instructions may round a value differently by its place in an array, and cancellation magnifies that.
_ROUNDING = 1e-9
# A fault may not show on the first arrays, as where u is zero. So the calls whose number is a power of this are tested.
_BETWEEN_TESTS = 2


class PointwiseReaction:
    """Maps the bytes of x, y, z and u to those of f."""

    def __init__(self, function: Reaction, dimension: int) -> None:
        self._function = function
        self._dimension = dimension
        self._n_calls = 0
        self._next_test = 1

    def __call__(self, data: bytes) -> bytes:
        rows = np.frombuffer(data).reshape(4, -1)
        values = self._evaluate(rows)
        self._n_calls += len(values) > 1
        if self._n_calls == self._next_test:
            self._next_test *= _BETWEEN_TESTS
            self._test(rows, values)
        return values.tobytes()

    def _evaluate(self, rows: Array) -> Array:
        x = rows[0] if self._dimension == 1 else rows[:self._dimension].T
        u = rows[3]
        # The library tries values of u at which f overflows or is undefined, and copes with them.
        with np.errstate(all="ignore"):
            values = np.asarray(self._function(x.copy(), u.copy()))
        if values.dtype.kind not in "fiub":
            raise InputError(f"keyword reaction: the function must return real numbers, not those of {values.dtype}.")
        if values.shape not in ((), u.shape):
            raise InputError(f"keyword reaction: for x of the shape {x.shape} and u of the shape {u.shape}, the "
                             f"function must return an array like u, not one of the shape {values.shape}.")
        return np.broadcast_to(values.astype(float), u.shape)

    def _test(self, rows: Array, values: Array) -> None:
        """The value at a point must not depend on the others, as it would with x[0] or u.mean()."""
        again = self._evaluate(rows[:, :0:-1])[::-1]
        both = np.append(values, rows[3])
        size = np.abs(both[np.isfinite(both)]).max(initial=0)
        if not np.allclose(again, values[1:], rtol=0, atol=_ROUNDING * size, equal_nan=True):
            raise InputError("keyword reaction: the value of the function at a point must depend on that point and on "
                             "u there alone. x holds many points: it has the shape (n,) in 1D, and else "
                             "(n, dimension), so that the first coordinate is x[:, 0].")
