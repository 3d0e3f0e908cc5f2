"""The names and epochs that the caller gave. The command knows them only as text."""

import json
import numbers
import re
from collections.abc import Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from ._values import as_read, as_text, is_missing

Given = Mapping[Any, Hashable]
"""What the caller gave, by what the command calls it."""

_INTEGER = re.compile(r"(0|-?[1-9][0-9]*)(\.0)?")
_JSON_NUMBER = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][-+]?[0-9]+)?")


@dataclass(frozen=True)
class Labels:
    """Empty for a file."""

    spellings: Mapping[str, str] = field(default_factory=dict, repr=False)
    """The caller's text for each cell that the command will spell in another way."""
    names: Given = field(default_factory=dict)
    epochs: Given = field(default_factory=dict)


def spellings(cells: Iterable[Any]) -> dict[str, str]:
    texts = dict.fromkeys(cell for cell in cells if isinstance(cell, str))
    firsts = {as_read(text): text for text in reversed(texts)}
    return {read: given for read, given in firsts.items() if read != given}


def names(cells: Iterable[Any]) -> Given:
    """Of `7` and `"7"`, which are one name, the first counts."""
    firsts: dict[str, Any] = {}
    for cell in cells:
        if isinstance(cell, str | int) or not is_missing(cell):
            firsts.setdefault(as_text(cell), cell)
    return {as_read(text): _label(cell, text) for text, cell in reversed(firsts.items())}


def epochs(cells: Iterable[Any]) -> Given:
    """Those that are not numbers, which come back by themselves."""
    given = names(cell for cell in cells if not isinstance(cell, numbers.Number))
    return {
        json.loads(text) if _JSON_NUMBER.fullmatch(text) else text: epoch
        for text, epoch in given.items()
    }


def restore(texts: Collection[str], given: Given) -> dict[str, Hashable]:
    """Each name as it was given. A file has no types, so its names are integers if all are."""
    read = {text: as_read(text) for text in texts}
    others = [text for text in texts if read[text] not in given]
    integers = {text: int(whole[1]) for text in others if (whole := _INTEGER.fullmatch(text))}
    are_distinct = len(set(integers.values())) == len(others)
    if not are_distinct or any(isinstance(name, str) for name in given.values()):
        integers = {}
    return {text: given.get(read[text], integers.get(text, text)) for text in texts}


def _label(cell: Any, text: str) -> Hashable:
    if getattr(cell, "shape", None) == () and not isinstance(cell, str):
        cell = cell[()]
    # One gap makes pandas turn a column of integers into floats.
    if isinstance(cell, numbers.Real | Decimal) and _INTEGER.fullmatch(text):
        return int(text)
    try:
        hash(cell)
    except TypeError:
        return text
    label: Hashable = cell
    return label
