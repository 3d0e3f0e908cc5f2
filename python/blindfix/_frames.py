"""Results as pandas frames. pandas is imported only when one is asked for."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from . import _labels

if TYPE_CHECKING:
    import pandas

    from ._results import Epoch, Finding, Fit, _Solution

Vector = Sequence[float | None]
Estimate = tuple[Vector, float | None, Sequence[Vector]]
"""A value, its standard deviation and its covariance."""


def track_frame(
    epochs: Iterable[Epoch], *, covariance: bool = False, keep_types: bool = False
) -> pandas.DataFrame:
    """The estimates of a whole track, by epoch and agent. This needs pandas.

    The keywords are those of `to_frame`, and `keep_types` also restores the epochs, such as
    timestamps. An agent has no row in an epoch in which it has no estimate.
    """
    import pandas

    labels: list[Hashable] = []
    names: list[str] = []
    rows: list[Estimate] = []
    known: set[str] = set()
    given: dict[str, Hashable] = {}
    last = None
    # One pass that keeps no epoch, since each holds all its residuals.
    for epoch in epochs:
        label = epoch._given_epochs.get(epoch.epoch, epoch.epoch) if keep_types else epoch.epoch
        labels += [label] * len(epoch.estimates)
        names += epoch.estimates
        rows += _estimates(epoch)
        if keep_types:
            known |= _names(epoch)
            if epoch._given_names is not last:
                last = epoch._given_names
                given = {**last, **given}
    typed = _labels.restore(known, given)
    levels = [_index(labels, "epoch"), _index([typed.get(name, name) for name in names], "agent")]
    axes = max((len(value) for value, _, _ in rows), default=1)
    return _estimates_frame(rows, axes, covariance, pandas.MultiIndex.from_arrays(levels))


def estimates_frame(solution: _Solution, covariance: bool, keep_types: bool) -> pandas.DataFrame:
    import pandas

    if not (covariance or keep_types):
        headings, rows = solution._table()
        return pandas.DataFrame(rows, columns=headings).set_index("agent")
    typed = _typed(solution) if keep_types else {}
    index = _index([typed.get(name, name) for name in solution.estimates], "agent")
    return _estimates_frame(_estimates(solution), _count_axes(solution), covariance, index)


def residuals_frame(
    solution: _Solution, optimum: Mapping[str, Vector], keep_types: bool
) -> pandas.DataFrame:
    import pandas

    fit, axes = solution.fit, _count_axes(solution)
    rows = _findings(fit) if fit else []
    findings = [finding for finding, _, _ in rows]
    typed = _typed(solution) if keep_types else {}
    residuals = [_padded(one.residual or [], axes) for one in findings]
    adjusted = [_adjusted(one, [optimum, solution.estimates], axes) for one in findings]
    observed = [
        _observed(*row, solution.covariance.get(row[0].to, []))
        for row in zip(findings, adjusted, residuals, strict=True)
    ]

    def column(cells: Iterable[object], dtype: str) -> Any:
        return pandas.Series(list(cells), dtype=dtype)

    columns = {
        "from": _index([typed.get(one.from_, one.from_) for one in findings], "from"),
        "to": _index([typed.get(one.to, one.to) for one in findings], "to"),
        "kind": _index([one.kind for one in findings], "kind"),
        "line": column((one.line for one in findings), "Int64"),
    }
    for name, vectors in [("observed", observed), ("adjusted", adjusted), ("residual", residuals)]:
        for axis in range(axes):
            heading = f"{name}_{'xyz'[axis]}" if axes > 1 else name
            columns[heading] = column((vector[axis] for vector in vectors), "float64")
    return pandas.DataFrame(
        {
            **columns,
            "statistic": column((one.statistic for one in findings), "float64"),
            "degrees_of_freedom": column((one.degrees_of_freedom for one in findings), "int64"),
            "redundancy": column((one.redundancy for one in findings), "float64"),
            "unchecked": column((one.unchecked for one in findings), "bool"),
            "suspect": column((is_suspect for _, is_suspect, _ in rows), "bool"),
            "rejected": column((is_rejected for _, _, is_rejected in rows), "bool"),
        }
    )


def _estimates(solution: _Solution) -> list[Estimate]:
    return [
        (value, solution.std_dev.get(name), solution.covariance.get(name, []))
        for name, value in solution.estimates.items()
    ]


def _estimates_frame(
    rows: Iterable[Estimate], axes: int, covariance: bool, index: Any
) -> pandas.DataFrame:
    import pandas

    upper = [(i, j) for i in range(axes) for j in range(i, axes)] if covariance else []
    headings = [*("xyz"[:axes] if axes > 1 else ["value"]), "std_dev"]
    headings += [f"c{'xyz'[i]}{'xyz'[j]}" for i, j in upper]
    cells = [
        [*_padded(value, axes), std_dev, *(_entry(matrix, i, j) for i, j in upper)]
        for value, std_dev, matrix in rows
    ]
    return pandas.DataFrame(cells, index=index, columns=headings, dtype="float64")


def _findings(fit: Fit) -> list[tuple[Finding, bool, bool]]:
    """Each with whether it is suspect and whether rejected: readings by line, then anchors."""

    def identity(one: Finding) -> Hashable:
        return one.kind, one.from_, one.to, one.line

    suspects, listed = set(map(identity, fit.suspects)), set(map(identity, fit.residuals))
    rows = [(one, identity(one) in suspects, False) for one in fit.residuals]
    # A fixed anchor has no residual, and the launcher of a mesh graph is told only of suspects.
    rows += [(one, True, False) for one in fit.suspects if identity(one) not in listed]
    rows += [(one, False, True) for one in fit.rejected]
    return sorted(rows, key=lambda row: (row[0].kind != "reading", row[0].line or math.inf))


def _adjusted(finding: Finding, sources: Iterable[Mapping[str, Vector]], axes: int) -> list[float]:
    """From the first source that has both ends. An anchor measures its point from the origin."""
    for states in sources:
        if finding.from_ in states and finding.to in states:
            start = states[finding.from_] if finding.kind == "reading" else [0.0] * axes
            ends = zip(_padded(start, axes), _padded(states[finding.to], axes), strict=True)
            return [to - from_ for from_, to in ends]
    return [math.nan] * axes


def _observed(
    finding: Finding, adjusted: list[float], residual: list[float], covariance: Sequence[Vector]
) -> list[float]:
    """An axis that an anchor leaves empty has the residual 0, and must not seem to be observed.

    The result does not tell it from an axis that is given and that nothing checks.
    """
    is_whole = finding.kind == "reading" or len(residual) in (1, finding.degrees_of_freedom)
    return [
        value - misfit if is_whole or misfit or _entry(covariance, axis, axis) == 0 else math.nan
        for axis, (value, misfit) in enumerate(zip(adjusted, residual, strict=True))
    ]


def _padded(vector: Vector, axes: int) -> list[float]:
    known = [math.nan if number is None else number for number in vector]
    return known + [math.nan] * (axes - len(known))


def _entry(matrix: Sequence[Vector], row: int, column: int) -> float | None:
    return matrix[row][column] if column < len(matrix) else None


def _count_axes(solution: _Solution) -> int:
    vectors = [*solution.estimates.values(), *(one.residual or [] for one in _all(solution.fit))]
    return max([solution.json.get("axes", 1), *map(len, vectors)])


def _all(fit: Fit | None) -> Iterator[Finding]:
    if fit:
        yield from (*fit.residuals, *fit.suspects, *fit.rejected)


def _names(solution: _Solution) -> set[str]:
    """Not only those with an estimate, so that all of a result's frames have one type of name."""
    ends = (name for one in _all(solution.fit) for name in (one.from_, one.to))
    return {*solution.estimates, *solution.left_out, *solution.json.get("kept", []), *ends}


def _typed(solution: _Solution) -> Mapping[str, Hashable]:
    return _labels.restore(_names(solution), solution._given_names)


def _index(labels: list[Any], name: str) -> Any:
    import pandas

    # A name that is a tuple is still one name.
    return pandas.Index(labels, name=name, tupleize_cols=False)
