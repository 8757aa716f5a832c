"""What the results of one call of solve() share: their ranks, their notes and a lock."""

import contextlib
import fcntl
import os
import sys
import threading
import warnings
from collections.abc import Iterator
from types import FrameType
from typing import Callable, Optional, Protocol, Union

from . import _core
from ._core import Assignment, InputError


class FixfemWarning(UserWarning):
    """What the command line shows as a warning."""


class Communicator(Protocol):
    """Such as those of mpi4py."""

    def py2f(self) -> int:
        ...


class _World:
    def py2f(self) -> int:
        return _core.world()

    def __repr__(self) -> str:
        return "fixfem.WORLD"


WORLD: Communicator = _World()


def warn(text: str) -> None:
    """Warns at the line that has called this package."""
    frame: Optional[FrameType] = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame = frame.f_back
        level += 1
    warnings.warn(text, FixfemWarning, stacklevel=level)


def encoded_path(path: Union[str, "os.PathLike[str]"]) -> bytes:
    encoded = os.fsencode(path)
    if b"\0" in encoded:
        raise InputError(f"the path {os.fspath(path)!r} holds a null character.")
    return encoded


def _show(text: str) -> None:
    print(text, end="", flush=True)


class Session:
    def __init__(self, assignments: list[Assignment], comm: Optional[Communicator],
                 reaction: Optional[Callable[[bytes], bytes]], verbose: bool) -> None:
        if comm is not None and not hasattr(comm, "py2f"):
            raise InputError(f"comm: expected fixfem.WORLD or a communicator of mpi4py, found {comm!r}.")
        self.host = _core.Host(None if comm is None else comm.py2f(), reaction, _show if verbose else None)
        self.lock = threading.RLock()
        self.notes: list[str] = []
        self._assignments = assignments
        self._is_alone = comm is None
        self._is_verbose = verbose

    def tell(self, notes: list[tuple[bool, str, str]]) -> None:
        """Passes on the library's notes and warnings, in the words of the command line."""
        for is_warning, key, text in notes:
            message = f"{_core.origin(key, self._assignments)}{key}: {text}" if key else text
            if is_warning:
                warn(message)
                continue
            self.notes.append(message)
            if self._is_verbose:
                _show(f"note: {message}\n")

    @contextlib.contextmanager
    def writing(self, directory: bytes) -> Iterator[None]:
        """Threads and processes that write into one directory take turns, as the ranks of one script would."""
        descriptor = None
        # If the directory cannot be made, the library says why. A file system may have no locks.
        with contextlib.suppress(OSError):
            if self._is_alone:
                os.makedirs(directory or b".", exist_ok=True)
                descriptor = os.open(directory or b".", os.O_RDONLY)
                fcntl.flock(descriptor, fcntl.LOCK_EX)
        try:
            with self.lock:
                yield
        finally:
            if descriptor is not None:
                os.close(descriptor)
