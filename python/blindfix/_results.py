"""The commands' JSON as typed objects. docs/output.md explains each field."""

from __future__ import annotations

import html
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

from . import _frames
from ._labels import Given, Labels

if TYPE_CHECKING:
    import pandas

Json = Mapping[str, Any]
ROWS_SHOWN = 200
_Read = TypeVar("_Read", bound="_Solution")


@dataclass(frozen=True)
class Finding:
    """How one reading, or one anchor, agrees with the rest."""

    from_: str
    to: str
    statistic: float | None
    """Baarda's T."""
    residual: list[float] | None
    """The estimate less the value. Only a trial has it."""
    json: Json = field(repr=False)
    kind: str = "reading"
    """One of "reading", "anchor" or "fixed_anchor"."""
    line: int | None = None
    """Its line in the table, where the headings are line 1. Only a trial has it."""
    degrees_of_freedom: int = 0
    """Those of the statistic."""
    unchecked: bool = False
    """Whether nothing else measures the same, so that an error in it would not show."""
    inseparable: bool = False
    """Whether it is among the worst suspects, which the network cannot tell apart."""
    redundancy: float | None = None
    """From 0 to 1: how much of an error in it shows in its residual."""


@dataclass(frozen=True)
class Fit:
    """How well the readings agree. The variance factor is near 1 if the sigmas are right."""

    variance_factor: float | None
    degrees_of_freedom: int
    sigmas: str
    """One of "plausible", "too_small" or "not_given"."""
    suspects: list[Finding]
    rejected: list[Finding]
    residuals: list[Finding] = field(repr=False)
    sum_of_squares: float | None = None
    sigmas_too_small_by: float | None = None


@dataclass(frozen=True)
class _Solution:
    estimates: dict[str, list[float]]
    """One number for each axis, for each agent that revealed its estimate."""
    std_dev: dict[str, float]
    """On the axis where it is largest."""
    covariance: dict[str, list[list[float]]] = field(repr=False)
    fit: Fit | None
    left_out: list[str]
    seconds: float
    json: Json = field(repr=False)
    """All that the command printed."""

    # `Reader` sets these on each object. As fields they would show in `asdict`, and in comparisons.
    _given_names: ClassVar[Given] = {}
    _given_epochs: ClassVar[Given] = {}

    def to_frame(self, *, covariance: bool = False, keep_types: bool = False) -> pandas.DataFrame:
        """The estimates by agent. This needs pandas.

        `covariance` adds the columns `cxx`, `cxy` and so on. `keep_types` gives the names back with
        the types that the tables gave them, and not as text; those of a file become integers if
        all of them are.
        """
        return _frames.estimates_frame(self, covariance, keep_types)

    def residuals_frame(self, *, keep_types: bool = False) -> pandas.DataFrame:
        """A row for each finding of `fit`: the readings by line, then the anchors. This needs pandas.

        `residual` is `adjusted` less `observed`. These two are NaN unless the result has the
        estimates of both ends. With several axes, each has a column, such as `residual_x`.
        """
        return _frames.residuals_frame(self, getattr(self, "optimum", {}), keep_types)

    def _table(self) -> tuple[list[str], list[list[object]]]:
        axes = max(map(len, self.estimates.values()), default=1)
        headings = ["agent", *("xyz"[:axes] if axes > 1 else ["value"]), "std_dev"]
        rows = self.estimates.items()
        return headings, [[name, *value, self.std_dev.get(name)] for name, value in rows]

    def _repr_html_(self) -> str:
        remarks = []
        if self.fit and self.fit.variance_factor is not None:
            remarks.append(
                f"Variance factor {self.fit.variance_factor:.3g},"
                f" with {self.fit.degrees_of_freedom} degrees of freedom."
            )
            for verdict, found in [("Suspect", self.fit.suspects), ("Rejected", self.fit.rejected)]:
                remarks += [f"{verdict}: {reading.from_} to {reading.to}." for reading in found]
        if self.left_out:
            remarks.append(f"Left out: {', '.join(self.left_out)}.")
        return _html(*self._table(), remarks)


@dataclass(frozen=True)
class Result(_Solution):
    """What `run`, `simulate`, `launch` and `adjust` return."""

    protocol: str
    leader: str
    """Empty if there is none, as after `adjust`."""
    precision: dict[str, float] = field(repr=False)
    """The guaranteed distance from the least-squares solution."""
    optimum: dict[str, list[float]] = field(repr=False)
    """That solution, computed centrally."""
    private_fit: Fit | None = field(repr=False)
    """With `check=True`: the agents' own check."""
    notes: list[str] = field(repr=False)
    """What the command remarked, such as which columns it used."""
    uncounted: dict[tuple[str, str], str] = field(default_factory=dict, repr=False)
    """Under `hub`: why readings did not count, by who measured whom."""
    unit: str | None = None
    """That of the estimates, if a table or an option gave one."""


@dataclass(frozen=True)
class Epoch(_Solution):
    """What `track` yields."""

    epoch: int | float | str
    reasons: dict[str, str] = field(repr=False)
    """Why each agent of `left_out` has no estimate."""
    failure: str | None
    """Why the epoch gave no result at all."""
    origin_changed: bool
    """Without an anchor: whether the estimates are relative to other agents than before."""
    private_fit: Fit | None = field(default=None, repr=False)
    """In a replay with `check=True`: the agents' own check."""
    time: float | None = None
    """For a deployment: when the epoch began, or on a hub graph its instant, in seconds since 1970."""
    missed: int = 0
    """For a deployment: how many epochs were skipped just before this one, for a slow caller."""
    uncounted: dict[tuple[str, str], str] = field(default_factory=dict, repr=False)
    """Under `hub`: why readings did not count, by who measured whom."""
    clocks_ahead: dict[str, float] = field(default_factory=dict, repr=False)
    """On a hub graph: the agents whose clocks are off, and by how many seconds each is ahead."""


@dataclass(frozen=True)
class Plan:
    """What a run would cost."""

    protocol: str
    leader: str
    steps: int
    rounds: int
    messages: int
    bytes: int
    json: Json = field(repr=False)
    """All that the command printed."""

    def _repr_html_(self) -> str:
        facts = [fact for fact in self.json.items() if isinstance(fact[1], str | int | float)]
        return _html(["plan", ""], [fact for fact in facts if fact[0] != "format"], [])


@dataclass(frozen=True)
class Reader:
    """Reads one JSON object, and gives names back as the caller spelt them."""

    json: Json
    labels: Labels
    notes: list[str]

    def result(self) -> Result:
        result = Result(
            **self._solution(),
            protocol=self.json["protocol"],
            leader=self._name(self.json["leader"] or ""),
            precision=self._by_agent("precision"),
            optimum=self._by_agent("optimum"),
            private_fit=self._fit("private_fit"),
            notes=self.notes,
            uncounted=self._uncounted(),
            unit=self.json.get("unit"),
        )
        return self._labelled(result, {})

    def epoch(self) -> Epoch:
        keys = ("epoch", "failure", "origin_changed", "time", "missed")
        facts = {key: self.json[key] for key in keys if key in self.json}
        epoch = Epoch(
            **self._solution(),
            **facts,
            reasons=self._by_agent("reasons"),
            uncounted=self._uncounted(),
            clocks_ahead=self._by_agent("clocks_ahead"),
            private_fit=self._fit("private_fit"),
        )
        return self._labelled(
            epoch, {epoch.epoch: self.labels.epochs.get(epoch.epoch, epoch.epoch)}
        )

    def plan(self) -> Plan:
        facts = {
            key: self.json[key] for key in ("protocol", "steps", "rounds", "messages", "bytes")
        }
        return Plan(**facts, leader=self._name(self.json["leader"] or ""), json=self.json)

    def _labelled(self, solution: _Read, epochs: Given) -> _Read:
        vars(solution).update(_given_names=self.labels.names, _given_epochs=epochs)
        return solution

    def _solution(self) -> dict[str, Any]:
        return {
            **{key: self._by_agent(key) for key in ("estimates", "std_dev", "covariance")},
            "fit": self._fit("fit"),
            "left_out": [self._name(name) for name in self.json["left_out"]],
            "seconds": self.json["seconds"],
            "json": self.json,
        }

    def _fit(self, key: str) -> Fit | None:
        if not (fit := self.json.get(key)):
            return None
        lists = ("suspects", "rejected", "residuals")
        findings = {name: [self._finding(one) for one in fit[name]] for name in lists}
        return Fit(**_fields(Fit, {**fit, **findings}))

    def _finding(self, json: Json) -> Finding:
        ends = {"from_": self._name(json["from"]), "to": self._name(json["to"])}
        return Finding(**_fields(Finding, {**json, **ends, "json": json}))

    def _uncounted(self) -> dict[tuple[str, str], str]:
        readings = self.json.get("uncounted", [])
        return {(self._name(one["from"]), self._name(one["to"])): one["reason"] for one in readings}

    def _by_agent(self, key: str) -> dict[str, Any]:
        return {self._name(name): value for name, value in self.json.get(key, {}).items()}

    def _name(self, name: str) -> str:
        return self.labels.spellings.get(name, name)


def _fields(kind: type[Fit | Finding], json: Json) -> dict[str, Any]:
    return {one.name: json[one.name] for one in fields(kind) if one.name in json}


def _html(headings: Sequence[str], rows: Sequence[Iterable[object]], remarks: list[str]) -> str:
    def line(tag: str, cells: Iterable[object]) -> str:
        texts = (f"{cell:.12g}" if isinstance(cell, float) else str(cell) for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts) + "</tr>"

    if len(rows) > ROWS_SHOWN:
        remarks = [f"The first {ROWS_SHOWN} of {len(rows)} rows.", *remarks]
    body = "".join(line("td", row) for row in rows[:ROWS_SHOWN])
    table = f"<table><thead>{line('th', headings)}</thead><tbody>{body}</tbody></table>"
    return table + "".join(f"<p>{html.escape(remark)}</p>" for remark in remarks)
