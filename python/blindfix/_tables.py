"""Tables as CSV text. What a table means is left to the command."""

import contextlib
import csv
import io
import os
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from . import _forms, _labels
from ._cells import Columns, Spreader
from ._errors import InputError
from ._headings import Headings
from ._labels import Labels
from ._options import Path
from ._values import as_text, is_list, is_missing

Table = Path | Iterable[Any]
"""A path, an open file, a frame, a dictionary of columns, or rows: tuples or dictionaries."""


@dataclass(frozen=True)
class Text:
    """A table that reaches the command through a pipe."""

    csv: bytes = field(repr=False)
    labels: Labels = field(default_factory=Labels, repr=False)
    mapping: Sequence[str] = ()
    """What the option `columns` must gain."""


def edges(table: Table, mapping: str, *, has_epochs: bool) -> Path | Text:
    """`mapping` is the option `columns`, as text."""
    keys = ["epoch", "from", "to"] if has_epochs else ["from", "to"]
    with _speaking_of("<readings>"):
        return _prepare(table, keys, Headings(False, mapping), ())


def anchors(table: Table, mapping: str, points: Collection[str]) -> Path | Text | None:
    """`points` are the readings' names, if they are known."""
    if isinstance(table, Mapping | list | tuple) and not table:
        return None
    if hasattr(table, "items") and not (isinstance(table, Mapping) or hasattr(table, "columns")):
        table = list(table.items())
    with _speaking_of("<anchors>"):
        return _prepare(table, ["agent"], Headings(True, mapping), points)


@contextlib.contextmanager
def _speaking_of(label: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{label}: {error}") from None


def _prepare(
    table: Any, keys: Sequence[str], headings: Headings, points: Collection[str]
) -> Path | Text:
    if isinstance(table, str) and "\n" in table:
        raise InputError("a text is taken as a path; wrap a table's own text in io.StringIO")
    if isinstance(table, str | os.PathLike):
        return table
    if hasattr(table, "itertuples") or hasattr(table, "iter_rows"):
        columns = _forms.of_frame(table, headings)
    elif hasattr(table, "read"):
        text = table.read()
        return Text(text.encode() if isinstance(text, str) else text)
    elif isinstance(table, Mapping) and headings.is_anchors:
        columns = _forms.of_anchors(table, headings, points)
    elif isinstance(table, Mapping):
        columns = _forms.of_dictionary(table)
    elif is_list(table):
        columns = _forms.of_rows(table, keys, "" if headings.is_anchors else "d")
    else:
        raise InputError(f"expected a path, rows, columns or a frame, not {type(table).__name__}")
    return _text(columns, keys, headings)


def _text(columns: Columns, keys: Sequence[str], headings: Headings) -> Text:
    def cells(*roles: str) -> Iterator[Any]:
        titles = [title for title, _ in columns]
        for role in filter(keys.__contains__, roles):
            for at in headings.columns(role, titles):
                yield from columns[at][1]

    spreader = Spreader(columns, headings)
    spreader.spread()
    labels = Labels(
        _labels.spellings(cell for row in _rows(columns) for cell in row),
        _labels.names(cells("from", "to", "agent")),
        _labels.epochs(cells("epoch")),
    )
    return Text(_write(spreader.columns), labels, spreader.mapping)


def _write(columns: Columns) -> bytes:
    text = io.StringIO()
    # Quoted, a name that starts with # is no comment.
    writer = csv.writer(text, quoting=csv.QUOTE_ALL, lineterminator="\n")
    writer.writerow(heading for heading, _ in columns)
    for row in _rows(columns):
        writer.writerow("" if is_missing(cell) else as_text(cell) for cell in row)
    try:
        return text.getvalue().encode()
    except UnicodeEncodeError:
        raise InputError("a name is not valid Unicode; retype it") from None


def _rows(columns: Columns) -> Iterator[tuple[Any, ...]]:
    return zip(*(cells for _, cells in columns), strict=True)
