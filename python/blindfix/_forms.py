"""The forms that a table may have in memory, each turned into columns."""

import numbers
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from collections.abc import Set as AbstractSet
from typing import Any

from ._cells import Columns, accuracy_cells, value_cells
from ._errors import InputError
from ._headings import Headings
from ._values import as_list, as_read, as_text, is_list, is_missing

_NUMBER = re.compile(r"\s*([-+−]?[.,]?\d[\d\s.,'’]*([eE][-+−]?\d+)?)?\s*")


def of_rows(table: Iterable[Any], keys: Sequence[str], prefix: str) -> Columns:
    rows = [
        row if isinstance(row, Mapping) else _label(row, number, keys, prefix)
        for number, row in enumerate(table, 1)
    ]
    headings = list(dict.fromkeys(heading for row in rows for heading in row)) or [*keys, "value"]
    return [(str(heading), [row.get(heading) for row in rows]) for heading in headings]


def _label(row: Any, number: int, keys: Sequence[str], prefix: str) -> Mapping[Any, object]:
    """Gives headings to a tuple: its keys, a value, and perhaps a sigma or a covariance."""
    cells = list(row) if is_list(row) else []
    if len(cells) - len(keys) not in (1, 2):
        form = f"({', '.join(keys)}, value[, sigma])"
        raise InputError(f"row {number} is not {form}; give several axes as one value, [x, y]")
    value, *sigma = cells[len(keys) :]
    axes = value_cells(value, prefix, number)
    labelled = dict(zip(keys, cells, strict=False)) | axes
    if sigma and sigma[0] is not None:
        labelled.update(accuracy_cells(sigma[0], len(axes), number))
    return labelled


def of_frame(frame: Any, headings: Headings) -> Columns:
    index = list(frame.index.names) if hasattr(frame, "reset_index") else []
    if any(name is not None and name not in frame.columns for name in index):
        frame = frame.reset_index()
    rows = as_list(frame)
    columns = [(str(name), [row[at] for row in rows]) for at, name in enumerate(frame.columns)]
    if headings.is_anchors and index == [None]:
        roles = [headings.role(heading) for heading, _ in columns]
        if "agent" not in roles:
            columns.insert(0, ("agent", _names_in(frame.index, roles)))
    return columns


def _names_in(index: Any, roles: Sequence[str | None]) -> list[Any]:
    """An unnamed index as the anchors' names, unless it may only number or date the rows."""
    is_range = hasattr(index, "step")
    is_time = index.dtype.kind in "mM" or hasattr(index, "freq")
    # Filtering or sorting leaves row numbers in an index that is no range. They are told from names
    # by a column that is not understood, since that may hold the true names.
    is_numbers = all(isinstance(label, numbers.Real) for label in index)
    if is_range or is_time or (is_numbers and (None in roles or not index.is_unique)):
        raise InputError(
            'no column is called "agent", and the index may not hold names; if it does, say so with'
            ' frame.rename_axis("agent"), or else name their column with columns={"agent": HEADING}'
        )
    return list(index)


def of_dictionary(table: Mapping[Any, Any]) -> Columns:
    """As in pandas, a single value serves every row, and a column may be a dictionary by row."""
    given = {heading: column for heading, column in table.items() if is_list(column)}
    if not given:
        raise InputError("a dictionary must hold columns, as lists; put a single row in a list")
    labels = None
    lists: dict[Any, list[Any]] = {}
    for heading, column in given.items():
        if isinstance(column, AbstractSet):
            raise InputError(f"the column {heading!r} is a set, which has no order; give a list")
        if (own := _row_labels(column)) is not None:
            labels = own if labels is None else labels
            if own != labels:
                raise InputError(
                    f"the column {heading!r} has another index than those before it; align them"
                    " in a frame, or give lists"
                )
        lists[heading] = as_list(column.values() if isinstance(column, Mapping) else column)
    first, count = next((heading, len(cells)) for heading, cells in lists.items())
    for heading, cells in lists.items():
        if len(cells) != count:
            raise InputError(
                f"the column {heading!r} has {len(cells)} rows, but {first!r} has {count};"
                " give each a cell for every row"
            )
    return [(str(heading), lists.get(heading) or [table[heading]] * count) for heading in table]


def _row_labels(column: Any) -> list[str] | None:
    if isinstance(column, Mapping):
        return list(map(as_text, column))
    return list(map(as_text, column.index)) if hasattr(column, "reset_index") else None


def of_anchors(table: Mapping[Any, Any], headings: Headings, points: Collection[str]) -> Columns:
    """From a dictionary, by name or by heading. `points` are the readings' names, if known."""
    # An iterator can be looked at only once.
    table = {name: list(one) if hasattr(one, "__next__") else one for name, one in table.items()}
    if _holds_columns(table, headings, points):
        return of_dictionary(table)
    return of_rows(table.items(), ["agent"], "")


def _holds_columns(table: Mapping[Any, Any], headings: Headings, points: Collection[str]) -> bool:
    """`{"agent": [1, 2], "x": [3, 4]}` may as well be two points, and is so unless shown not to be."""
    titles = [title for title in table if isinstance(title, str)]
    found = headings.columns("agent", titles)
    if not found or not any(map(is_list, table.values())):
        return False
    title = titles[found[0]]
    names = table[title]
    names = as_list(names.values() if isinstance(names, Mapping) else names)
    if not all(map(_may_be_number, names)):
        return True
    if as_read(title) in points:
        return False
    if not _may_be_values(table.values()):
        return True
    return any(as_text(name) in points for name in names) and not any(
        as_read(as_text(name)) in points for name in table
    )


def _may_be_values(values: Collection[Any]) -> bool:
    if any(isinstance(value, Mapping) for value in values):
        return False
    lists = [as_list(value) for value in values]
    counts = set(map(len, lists))
    fit = counts == {1} or counts <= {2, 3}
    return fit and all(_may_be_number(axis) for axes in lists for axis in axes)


def _may_be_number(cell: Any) -> bool:
    return is_missing(cell) or (not is_list(cell) and bool(_NUMBER.fullmatch(as_text(cell))))
