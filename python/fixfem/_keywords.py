"""Turns keywords into the assignments of a parameter file. The keys are those that the library declares."""

import difflib
import os
import re
import textwrap
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Optional

from . import _core
from ._core import Assignment, InputError
from ._formulas import formula

_SPECIES = "Species NAME"
_CONSTANTS = "Problem/Constants"
_OWN_KEYWORDS = ["species", "resume", "verbose", "comm"]


class Key(NamedTuple):
    section: str
    name: str
    default: str
    allowed: str
    meaning: str

    @property
    def keyword(self) -> str:
        return self.name.lower().replace(" ", "_")

    @property
    def path(self) -> str:
        return f"{self.section}/{self.name}" if self.section else self.name


_ALL = [Key(*fields) for fields in _core.keys()]
KEYS = {key.keyword: key for key in _ALL if key.section != _SPECIES}
_KEYS_WITH_SECTION = {f"{key.section.lower()}_{key.keyword}": key for key in _ALL if key.section not in ("", _SPECIES)}
_SPECIES_KEYS = {key.keyword: key for key in _ALL if key.section == _SPECIES}


def _find(keyword: str) -> Optional[Key]:
    return KEYS.get(keyword) or _KEYS_WITH_SECTION.get(keyword)


def _suggestion(word: str, known: Iterable[str]) -> str:
    names = list(known)
    near = (difflib.get_close_matches(word.lower(), names, n=1, cutoff=0.7)
            or [name for name in names if name.startswith(word.lower())])
    return f' Did you mean "{near[0]}"?' if near else ""


def _items(value: Any) -> Optional[list[Any]]:
    """The items of a list, an array or a matrix of SymPy; None for a single value."""
    if getattr(value, "is_Matrix", False):
        return list(value) if 1 in value.shape else list(value.tolist())
    if isinstance(value, (str, bytes, Mapping)) or getattr(value, "ndim", 1) == 0 or not isinstance(value, Iterable):
        return None
    return list(value)


def _nested(value: Any, separators: list[str]) -> str:
    """Joins the innermost lists by the last separator, and so on outwards."""
    def depth(own: Any) -> int:
        return 1 + max(map(depth, own), default=0) if isinstance(own, list) else 0

    def unpacked(own: Any) -> Any:
        items = _items(own)
        return own if items is None else [unpacked(item) for item in items]

    def joined(own: Any) -> str:
        return separators[-depth(own)].join(map(joined, own)) if isinstance(own, list) else formula(own)

    tree = unpacked(value)
    if depth(tree) > len(separators):
        raise TypeError("the lists are nested too deeply.")
    return joined(tree)


def _bracketed(value: Any) -> str:
    items = _items(value)
    return formula(value) if items is None else f"[{', '.join(map(_bracketed, items))}]"


def _text(name: str, value: Any) -> str:
    """A dict is `a: 1; b: 2`, a list `1, 2` and a list of lists `1, 2; 3, 4`, unless the key has another form."""
    if isinstance(value, Mapping):
        return "; ".join(f"{_nested(label, [', '])}: {_text(name, own)}" for label, own in value.items())
    if name in ("Diffusion", "Drift"):
        return _bracketed(value)
    items = _items(value)
    if name == "Arguments" and items is not None:
        return " : ".join(_nested(item, ["; ", ", "]) for item in items)
    if name == "Lines" and items is not None:
        return " to ".join(_nested(item, [", "]) for item in items)
    return _nested(items if items is not None else value, ["; ", ", "])


def _swept_key(name: object) -> str:
    """In a sweep, a name is a keyword, a key in full, or else a constant."""
    text = formula(name)
    key = _find(text)
    return key.path if key else text if "/" in text or text == "Dimension" else f"Constants/{text}"


def _assign(path: str, name: str, value: Any, origin: str) -> Assignment:
    try:
        return Assignment(path, os.fsencode(_text(name, value)), origin)
    except TypeError as error:
        raise InputError(f"{origin}: {path}: {error}") from None


def last_value(assignments: list[Assignment], key: str) -> str:
    return next((own.value for own in reversed(assignments) if own.key == key), "")


def _of_species(species: Any, from_file: list[Assignment]) -> list[Assignment]:
    if not isinstance(species, Mapping) or not all(isinstance(own, Mapping) for own in species.values()):
        raise InputError('keyword species: expected a dict of dicts, such as {"a": {"reaction": "-a"}}.')
    found = []
    # If the file has the species, a misspelt name must not add another.
    declares = not any(own.key.endswith("/") for own in from_file)
    for name, keywords in species.items():
        section = f"Species {formula(name)}"
        if declares:
            found.append(Assignment(section + "/", b"", "keyword species"))
        for keyword, value in keywords.items():
            key = _SPECIES_KEYS.get(keyword)
            if key is None:
                hint = _suggestion(str(keyword), _SPECIES_KEYS) or f" A species has {', '.join(_SPECIES_KEYS)}."
                raise InputError(f'keyword species: {section}: unknown keyword "{keyword}".{hint}')
            if value is not None:
                found.append(_assign(f"{section}/{key.name}", key.name, value, "keyword species"))
    return found


def _of_constants(constants: Mapping[Any, Any], from_file: list[Assignment],
                  from_keywords: list[Assignment]) -> list[Assignment]:
    """Changes the constants of the file, and adds the others."""
    origin = "keyword constants"
    changes = [_assign(f"Constants/{_nested(name, [])}", "", value, origin) for name, value in constants.items()]
    listed = last_value(from_file, _CONSTANTS)
    known = {"eps", *re.findall(r"(\w+)\s*=(?!=)", listed)}
    used = set(re.findall(r"\w+", " ".join(own.value for own in from_keywords + changes)))
    # Beside the constants of a file, a new one that no keyword uses is misspelt, as the library will say.
    added = [f"{name} = {change.value}" for name, change in zip(map(formula, constants), changes)
             if name not in known and (name in used or not listed)]
    if not added:
        return changes
    text = ", ".join([listed.rstrip(",; ")] * bool(listed) + added)
    return [Assignment(_CONSTANTS, os.fsencode(text), origin), *changes]


def assignments_of(keywords: Mapping[str, Any], from_file: list[Assignment]) -> list[Assignment]:
    """Those that follow the ones of the file. A keyword that is None is left out."""
    found: list[Assignment] = []
    given: dict[str, str] = {}
    constants: Mapping[Any, Any] = {}
    probes = None
    for keyword, value in keywords.items():
        key = _find(keyword)
        if key is None and keyword != "species":
            hint = _suggestion(keyword, [*KEYS, *_OWN_KEYWORDS]) or " help(fixfem.solve) lists them all."
            raise InputError(f'unknown keyword "{keyword}".{hint}')
        if value is None:
            continue
        if key is None:
            found += _of_species(value, from_file)
            continue
        if given.setdefault(key.path, keyword) != keyword:
            raise InputError(f"the keywords {given[key.path]} and {keyword} both set {key.path}.")
        if key.path == "Mesh/File" and str(value).endswith(".prm"):
            raise InputError(f"keyword {keyword}: this is the file of a mesh. A parameter file is the first argument.")
        if key.path == _CONSTANTS and isinstance(value, Mapping):
            constants = value
        elif key.name == "Probes" and _items(value) is not None:
            probes = _items(value)
        else:
            if key.name == "Sweep" and isinstance(value, Mapping):
                value = {_swept_key(name): values for name, values in value.items()}
            found.append(_assign(key.path, key.name, value, f"keyword {keyword}"))
    found += _of_constants(constants, from_file, found)
    if probes is not None:
        # In 1D a list of numbers is several points, and else one.
        if _core.dimension(from_file + found) == 1:
            probes = [_items(point) or [point] for point in probes]
        found.append(_assign("Output/Probes", "Probes", probes, "keyword probes"))
    return found


def documentation() -> str:
    """The part of the docstring of solve() that lists the keys."""
    lines = []
    for section in dict.fromkeys(key.section for key in _ALL):
        title = "Keywords of each species" if section == _SPECIES else f"Keywords of {section or 'the top level'}"
        lines += ["", title, "-" * len(title)]
        for key in _ALL:
            if key.section == section:
                lines.append(f"{key.keyword} : {key.allowed}" + (f"; default {key.default}" if key.default else ""))
                lines += textwrap.wrap(key.meaning, 100, initial_indent="    ", subsequent_indent="    ")
    return "\n".join(lines)
