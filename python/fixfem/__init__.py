"""fixfem solves reaction-diffusion equations with thin layers, and gives each number an error bar.

>>> import fixfem
>>> result = fixfem.solve(dimension=1, epsilon=1e-8, reaction="-sinh(u)", dirichlet=2,
...                       quantities={"charge": "flux(0)"})
>>> charge = result.quantities["charge"]
>>> layer = result([1e-5, 1e-4, 1e-3])

help(fixfem.solve) lists all keywords, and doc/python.md is the page of the manual.
"""

from . import _core
from ._core import InputError, OutputError
from ._result import NotConverged, Quantity, Result, SpecialPoint
from ._session import WORLD, FixfemWarning
from ._solution import Mesh, Solution
from ._solve import solve

__version__: str = _core.version()
__all__ = ["WORLD", "FixfemWarning", "InputError", "Mesh", "NotConverged", "OutputError", "Quantity", "Result",
           "Solution", "SpecialPoint", "solve"]

# Tracebacks and help() then show the names that users write.
for _public in (FixfemWarning, Mesh, NotConverged, Quantity, Result, Solution, SpecialPoint, solve):
    _public.__module__ = __name__
