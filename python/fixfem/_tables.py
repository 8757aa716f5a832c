"""Reads the library's CSV texts into dicts of arrays."""

import csv
import io
from typing import Any

import numpy as np
from numpy.typing import NDArray

Table = dict[str, NDArray[Any]]

# The other columns are real, even if their values happen to be whole.
_COUNTS = frozenset("cycle step cells unknowns free_unknowns iterations degree lowest_degree time_steps "
                    "unstable_modes branch success".split())


def plain(field: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running a text."""
    return field[1:] if field.startswith("'") else field


def _column(name: str, fields: tuple[str, ...]) -> NDArray[Any]:
    try:
        numbers = np.array([float(field or "nan") for field in fields])
    except ValueError:
        return np.array([plain(field) for field in fields])
    is_count = name in _COUNTS and bool(np.all(numbers == np.round(numbers)))
    return numbers.astype(int) if is_count else numbers


def read_table(text: str) -> Table:
    headings, *rows = csv.reader(io.StringIO(text))
    columns = list(zip(*rows)) or [()] * len(headings)
    return {plain(name): _column(name, fields) for name, fields in zip(headings, columns)}
