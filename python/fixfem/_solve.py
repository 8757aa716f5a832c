"""The one entry of the package."""

import inspect
import os
import re
import sys
from typing import Any, Optional, Union

from . import _core, _display, _keywords
from ._core import Assignment, InputError
from ._reaction import PointwiseReaction
from ._result import NotConverged, Result
from ._session import Communicator, Session, encoded_path, warn


def _take_function(keywords: dict[str, Any]) -> Any:
    """Removes the reaction if it is a function. A symbol of SymPy can be called too, but is none."""
    sympy = sys.modules.get("sympy")
    for keyword in ("reaction", "problem_reaction"):
        value = keywords.get(keyword)
        if callable(value) and not (sympy is not None and isinstance(value, sympy.Basic)):
            # NumPy's function of one argument would take u for the place of its result.
            if getattr(value, "nin", 2) != 2:
                raise InputError(f"keyword {keyword}: the function gets x and u, as in lambda x, u: np.sin(u).")
            return keywords.pop(keyword)
    return None


def _warn_of_replaced(result: Result, from_keywords: list[Assignment]) -> None:
    given = {own.key for own in from_keywords}
    if "Study/Sweep" not in given:
        for key in given & set(result.runs[0].swept):
            warn(f'the sweep of the file replaces the value that a keyword gives {key}; add sweep="" to run that '
                 "value alone")


def solve(path: Union[str, "os.PathLike[str]", None] = None, /, *, resume: bool = False, verbose: bool = False,
          comm: Optional[Communicator] = None, **keywords: Any) -> Result:
    """Solves the problem of a parameter file, of keywords, or of both. Keywords go before the file.

    A keyword is a key of the file in lower case with underscores. Its value is a text, a number or a SymPy expression.
    Lists and dicts stand for the lists of a file, as in ``dirichlet={0: 1, "outlet": 0}``, ``probes=[(0.5, 0.1)]`` and
    ``sweep={"epsilon": [1, 1e-4]}``. ``reaction`` may also be a function ``(x, u)`` of arrays, where x has the shape
    (n, dimension), or (n,) in 1D. Nothing is written unless the keyword ``directory`` is given.

    Parameters
    ----------
    path : a parameter file
    species : for a system, the keywords of each species by its name, such as ``{"a": {"reaction": "-a"}}``
    constants : a dict, which changes the constants of the file and adds others
    resume : whether to continue from the checkpoint in ``directory``
    verbose : whether to print what the command line prints
    comm : ``fixfem.WORLD`` or a communicator of mpi4py, whose ranks then solve together; else this process works alone

    Raises
    ------
    InputError : a file or a keyword is wrong
    NotConverged : the run, or one of a sweep, has failed; its ``result`` has what was found
    OutputError : a file cannot be written
    """
    if path is not None and not isinstance(path, (str, os.PathLike)):
        raise TypeError(f"the first argument is the path of a parameter file, not a {type(path).__name__}")
    from_file, notes = ([], []) if path is None else _core.read(encoded_path(path))
    if path is not None and not from_file:
        warn(f"{os.fspath(path)} is empty but for comments: it sets nothing, so its keys have their defaults")
    function = _take_function(keywords)
    from_keywords = _keywords.assignments_of(keywords, from_file)
    writes = any(own.key == "Output/Directory" for own in from_keywords)
    if resume and not writes:
        raise InputError("resume needs the keyword directory, which says where the checkpoint is.")
    if not writes and any(own.key == "Output/Checkpoint" and own.value == "true" for own in from_keywords):
        raise InputError("checkpoint needs the keyword directory, which says where to write it.")

    assignments = from_file + from_keywords
    reaction = None
    if function is not None:
        if re.search(r"(^|;)\s*dimension\s*:", _keywords.last_value(assignments, "Study/Sweep"), re.IGNORECASE):
            raise InputError("keyword reaction: a function is written for one dimension, so that cannot be swept.")
        assignments.append(Assignment("Problem/Reaction", b"0", "keyword reaction"))
        reaction = PointwiseReaction(function, _core.dimension(assignments))

    session = Session(assignments, comm, reaction, verbose)
    session.tell(notes)
    title = b"fixfem" if path is None else os.path.basename(os.fsencode(path))
    answers = session.host.solve(assignments, title, resume, writes)
    session.tell(session.host.take_notes())

    result = Result(session, answers if answers.tables else answers.runs[0])
    _warn_of_replaced(result, from_keywords)
    if not result.success:
        raise NotConverged("\n".join(f"{_display.label(run)}: " * bool(run.swept) + _display.outcome(run.summary)
                                     for run in result.runs if not run.success), result)
    return result


def _describe_keywords() -> None:
    """Gives help() and the completion of a notebook all keywords."""
    signature = inspect.signature(solve)
    named = [own for own in signature.parameters.values() if own.kind != own.VAR_KEYWORD]
    added = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None) for name in [*_keywords.KEYS, "species"]]
    setattr(solve, "__signature__", signature.replace(parameters=[*named, *added]))
    solve.__doc__ = inspect.cleandoc(solve.__doc__ or "") + "\n" + _keywords.documentation()


_describe_keywords()
