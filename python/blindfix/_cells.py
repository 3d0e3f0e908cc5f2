"""Lists in cells: a value of several axes, a sigma for each axis, or a covariance.

The command reads one number from a cell, so each is spread over the columns of a file.
"""

import re
from collections.abc import Set as AbstractSet
from typing import Any

from ._errors import InputError
from ._headings import Headings, key, unit
from ._values import as_list, as_text, is_list, is_missing

Columns = list[tuple[str, list[Any]]]
"""Each heading with its cells. Unlike a dictionary, it keeps a heading that comes twice."""

_AXES = ("x", "y", "z")


def value_cells(value: Any, prefix: str, number: int) -> dict[str, Any]:
    """One row's value, by heading."""
    axes = as_list(value)
    if not 1 <= len(axes) <= 3:
        raise InputError(f"row {number} has a value of {len(axes)} axes; give one, two or three")
    if any(map(is_list, axes)):
        raise InputError(f"row {number} has a list within its value; give one number for each axis")
    headings = [prefix + axis for axis in _AXES] if len(axes) > 1 else ["value"]
    return dict(zip(headings, axes, strict=False))


def accuracy_cells(sigma: Any, axes: int, number: int) -> dict[str, Any]:
    """One row's sigma, sigmas or covariance, by heading."""
    if not is_list(sigma):
        return {"sigma": sigma}
    parts = [as_list(part) if is_list(part) else part for part in as_list(sigma)]
    if len(parts) == axes and not any(map(is_list, parts)):
        headings = [f"sigma_{axis}" for axis in _AXES] if axes > 1 else ["sigma"]
        return dict(zip(headings, parts, strict=False))
    if axes == 1 or [is_list(part) and len(part) for part in parts] != [axes] * axes:
        raise InputError(
            f"row {number} needs one sigma, one for each axis, or a covariance of two or three axes"
        )
    upper = [(i, j) for i in range(axes) for j in range(i, axes)]
    # Only one triangle is sent, so the command cannot see this.
    for i, j in upper:
        above, below, first, second = (
            _number(cell, number) for cell in (parts[i][j], parts[j][i], parts[i][i], parts[j][j])
        )
        if not is_missing(parts[j][i]) and (above - below) ** 2 > 1e-12 * abs(first * second):
            raise InputError(f"row {number} has a covariance that is not symmetric; correct it")
    return {f"c{_AXES[i]}{_AXES[j]}": parts[i][j] for i, j in upper}


def _number(cell: Any, number: int) -> float:
    try:
        return 0.0 if is_missing(cell) else float(cell)
    except (TypeError, ValueError):
        raise InputError(f"row {number} has a covariance that is not all numbers") from None


class Spreader:
    """Spreads the lists of one table. Those in columns that the command would not read stay."""

    def __init__(self, columns: Columns, headings: Headings) -> None:
        self.columns = list(columns)
        self.mapping: list[str] = []
        """What the option `columns` must gain, for the parts of a column that it names."""
        self._headings = headings
        self._has_compass = bool(self._with_role("compass"))
        self._axes = self._count_axes()

    def spread(self) -> None:
        for heading, cells in self._lists("value", rivals=[*_AXES, "compass"]):
            self._replace(heading, "value", self._values(cells))
        for heading, cells in self._lists("sigma", rivals=["axis accuracy"]):
            self._replace(heading, "sigma", self._accuracies(cells))
        has_accuracy = self._with_role("sigma") or self._with_role("axis accuracy")
        for heading, cells in self._lists("covariance", rivals=[]):
            is_matrix = any(is_list(part) for cell in cells for part in as_list(cell))
            if (is_matrix or not has_accuracy) and not self._is_mapped("sigma"):
                self._replace(heading, "covariance", self._covariances(cells))

    def _with_role(self, role: str) -> Columns:
        headings = [heading for heading, _ in self.columns]
        return [self.columns[at] for at in self._headings.columns(role, headings)]

    def _is_mapped(self, role: str) -> bool:
        return any(self._headings.mapped_role(heading) == role for heading, _ in self.columns)

    def _count_axes(self) -> int:
        given = "".join(axis for axis in _AXES if self._with_role(axis))
        return len(given) if given in ("xy", "xyz") else 1

    def _lists(self, role: str, rivals: list[str]) -> Columns:
        """The column that has this role, if it holds lists and no column of a rival role is surer."""
        found = self._with_role(role)
        if len(found) != 1 or not any(map(is_list, found[0][1])):
            return []
        heading, cells = found[0]
        is_surer = self._is_mapped if key(heading) == role else self._with_role
        if not self._is_mapped(role) and any(map(is_surer, rivals)):
            return []
        if any(isinstance(cell, AbstractSet) for cell in cells):
            raise InputError(f"the column {heading!r} holds a set, which has no order; give a list")
        # An iterator can be looked at only once.
        return [(heading, [as_list(cell) if is_list(cell) else cell for cell in cells])]

    def _values(self, cells: list[Any]) -> list[dict[str, Any]]:
        prefix = "" if self._headings.is_anchors else "d"
        rows = [
            {} if is_missing(cell) else value_cells(cell, prefix, number)
            for number, cell in enumerate(cells, 1)
        ]
        self._axes, self._has_compass = next(len(row) for row in rows if row), False
        for number, row in enumerate(rows, 1):
            if row and len(row) != self._axes:
                raise InputError(
                    f"the value has {len(row)} axes in row {number}, but {self._axes} in those"
                    " before; give the same axes in every row"
                )
        return rows

    def _accuracies(self, cells: list[Any]) -> list[dict[str, Any]]:
        # Beside `North` and `East`, a list could as well follow the order of the columns.
        if self._has_compass and not self._with_role("value") and self._axes == 1:
            raise InputError(
                "a list of accuracies is in the order x, y, z; call the axes so too, or give"
                " each accuracy a column, such as sigma_east"
            )
        return [accuracy_cells(cell, self._axes, number) for number, cell in enumerate(cells, 1)]

    def _covariances(self, cells: list[Any]) -> list[dict[str, Any]]:
        rows = self._accuracies(cells)
        for number, (cell, row) in enumerate(zip(cells, rows, strict=True), 1):
            if "cxx" not in row and not is_missing(cell):
                raise InputError(
                    f"row {number} has a covariance that is not a matrix; give a row for each"
                    " axis, or standard deviations under sigma"
                )
        return [row if "cxx" in row else {} for row in rows]

    def _replace(self, heading: str, role: str, rows: list[dict[str, Any]]) -> None:
        """Single numbers stay under the old heading, and the other parts get their own."""
        at = [own for own, _ in self.columns].index(heading)
        singles = [row.pop(role, None) for row in rows]
        is_mapped = self._headings.mapped_role(heading) is not None
        # The command refuses a mapping whose column is gone.
        stays = is_mapped or not all(map(is_missing, singles)) or not any(rows)
        self.columns[at : at + 1] = [(heading, singles)] if stays else []
        for part in dict.fromkeys(part for row in rows for part in row):
            own = _part_of(heading, part) if is_mapped else part + unit(heading)
            self.mapping += [f"{part}={own}"] if is_mapped else []
            self._merge(own, [row.get(part) for row in rows], heading)

    def _merge(self, heading: str, cells: list[Any], origin: str) -> None:
        """Some rows may have given under `dx` what others gave as a list."""
        at = next((at for at, (own, _) in enumerate(self.columns) if own == heading), None)
        if at is None:
            self.columns.append((heading, cells))
            return
        for row, old in enumerate(self.columns[at][1]):
            if is_missing(cells[row]):
                cells[row] = old
            elif not is_missing(old) and as_text(old) != as_text(cells[row]):
                raise InputError(f"in row {row + 1}, {origin!r} and {heading!r} differ; keep one")
        self.columns[at] = (heading, cells)


def _part_of(heading: str, part: str) -> str:
    """A heading that no other table has, and in which the command finds the same unit, if any."""
    word = re.match(r"\W*[^\W_]+(?=\W*?([(\[].*)?$)", heading)
    # After another word, a heading such as `m` or `s` would become a unit.
    return f"{word[0]} as {part}{heading[word.end() :]}" if word else f"{part} of {heading}"
