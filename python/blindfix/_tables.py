"""Rows and frames as CSV text. What a table means is left to the command."""

import csv
import io
import os
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ._errors import InputError
from ._options import Path
from ._values import as_list, as_text, is_list, is_missing

Table = Path | Iterable[Any]
"""A path, an open file, a frame, or rows that are tuples or dictionaries."""

Row = Mapping[Any, object]


@dataclass(frozen=True)
class Text:
    """A table that reaches the command through a pipe."""

    csv: bytes = field(repr=False)
    spellings: Mapping[str, str] = field(default_factory=dict, repr=False)
    """The caller's text for each cell that the command will spell in another way."""


def edges(table: Table, *, has_epochs: bool = False) -> Path | Text:
    keys = ["epoch", "from", "to"] if has_epochs else ["from", "to"]
    return _prepare(table, keys, "d")


def anchors(table: Table) -> Path | Text:
    if isinstance(table, Mapping) or (hasattr(table, "items") and not hasattr(table, "columns")):
        table = list(table.items())
    return _prepare(table, ["agent"], "")


def _prepare(table: Any, keys: Sequence[str], prefix: str) -> Path | Text:
    if isinstance(table, str) and "\n" in table:
        raise InputError("a text is taken as a path; wrap a table's own text in io.StringIO")
    if isinstance(table, str | os.PathLike):
        return table
    if hasattr(table, "itertuples") or hasattr(table, "iter_rows"):
        return _write(*_frame(table))
    if hasattr(table, "read"):
        text = table.read()
        return Text(text.encode() if isinstance(text, str) else text)
    if isinstance(table, Mapping) or not is_list(table):
        raise InputError(f"expected a path, rows or a frame, not {type(table).__name__}")
    rows = [
        row if isinstance(row, Mapping) else _label(row, number, keys, prefix)
        for number, row in enumerate(table, 1)
    ]
    headings = list(dict.fromkeys(heading for row in rows for heading in row)) or [*keys, "value"]
    return _write(headings, ([row.get(heading) for heading in headings] for row in rows))


def _frame(frame: Any) -> tuple[list[object], Iterable[Iterable[object]]]:
    index = frame.index.names if hasattr(frame, "reset_index") else []
    if any(name is not None and name not in frame.columns for name in index):
        frame = frame.reset_index()
    return list(frame.columns), as_list(frame)


def _label(row: Any, number: int, keys: Sequence[str], prefix: str) -> Row:
    """Gives headings to a tuple: its keys, a value, and perhaps a sigma or a covariance."""
    cells = list(row) if is_list(row) else []
    if len(cells) - len(keys) not in (1, 2):
        form = f"({', '.join(keys)}, value[, sigma])"
        raise InputError(f"row {number} is not {form}; give several axes as one value, [x, y]")
    value, *sigma = cells[len(keys) :]
    labelled: dict[str, object] = dict(zip(keys, cells, strict=False))
    axes = as_list(value)
    if not 1 <= len(axes) <= 3:
        raise InputError(f"row {number} has a value of {len(axes)} axes; give one, two or three")
    names = "xyz"[: len(axes)]
    headings = [prefix + name for name in names] if len(axes) > 1 else ["value"]
    labelled.update(zip(headings, axes, strict=True))
    if sigma and sigma[0] is not None:
        labelled.update(_uncertainty(sigma[0], names, number))
    return labelled


def _uncertainty(sigma: Any, axes: str, number: int) -> Row:
    if not is_list(sigma):
        return {"sigma": sigma}
    parts = [as_list(part) if is_list(part) else part for part in as_list(sigma)]
    if len(parts) == len(axes) and not any(map(is_list, parts)):
        if len(axes) == 1:
            return {"sigma": parts[0]}
        return {f"sigma_{axis}": part for axis, part in zip(axes, parts, strict=True)}
    if len(axes) == 1 or [is_list(part) and len(part) for part in parts] != [len(axes)] * len(axes):
        raise InputError(
            f"row {number} needs one sigma, one for each axis, or a covariance of two or three axes"
        )
    upper = [(i, j) for i in range(len(axes)) for j in range(i, len(axes))]
    # Only one triangle is sent, so the command cannot see this.
    for i, j in upper:
        above, below, first, second = (
            _number(cell, number) for cell in (parts[i][j], parts[j][i], parts[i][i], parts[j][j])
        )
        if not is_missing(parts[j][i]) and (above - below) ** 2 > 1e-12 * abs(first * second):
            raise InputError(f"row {number} has a covariance that is not symmetric; correct it")
    return {f"c{axes[i]}{axes[j]}": parts[i][j] for i, j in upper}


def _number(cell: Any, number: int) -> float:
    try:
        return 0.0 if is_missing(cell) else float(cell)
    except (TypeError, ValueError):
        raise InputError(f"row {number} has a covariance that is not all numbers") from None


def _write(headings: Iterable[object], rows: Iterable[Iterable[object]]) -> Text:
    text, originals = io.StringIO(), dict[str, str]()
    # Quoted, a name that starts with # is no comment.
    writer = csv.writer(text, quoting=csv.QUOTE_ALL, lineterminator="\n")
    writer.writerow(map(str, headings))
    for row in rows:
        cells = list(row)
        for cell in cells:
            if isinstance(cell, str):
                originals.setdefault(_as_read(cell), cell)
        writer.writerow("" if is_missing(cell) else as_text(cell) for cell in cells)
    spellings = {read: given for read, given in originals.items() if read != given}
    try:
        return Text(text.getvalue().encode(), spellings)
    except UnicodeEncodeError:
        raise InputError("a name is not valid Unicode; retype it") from None


def _as_read(name: str) -> str:
    """The command trims a name, and composes its accents."""
    composed = unicodedata.normalize("NFC", name).translate({0xA0: " ", 0x202F: " "})
    return composed.strip().strip("\u200b\ufeff").strip()
