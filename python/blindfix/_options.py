"""The commands' options, as keywords. The commands check them; the types serve editors."""

import numbers
import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Literal, TypedDict

from ._errors import InputError
from ._values import as_text, is_boolean

Path = str | os.PathLike[str]


class _InputOptions(TypedDict, total=False):
    bound: float | None
    columns: Mapping[str, str | Iterable[str]] | str | None
    unit: str | None
    sigma_per_km: float | None
    verbose: int


class _ResultOptions(TypedDict, total=False):
    reject_blunders: bool
    output: Path | None
    report: Path | None
    title: str | None


class AdjustOptions(_InputOptions, _ResultOptions, total=False):
    """See `blindfix adjust --help`."""

    datum: Iterable[object] | None


class _MethodOptions(_InputOptions, total=False):
    leader: str | None
    protocol: Literal["sealed", "paper", "direct", "hub"] | None
    key_bits: int | None
    tolerance: float | None
    reveal: Literal["leader", "all"] | None
    max_steps: int | None
    collusion: int | None
    check: bool
    reset: Literal["soft", "hard"] | float | None
    scale: int | None
    k_iter: int | None
    rounds: int | None
    alpha: float | None
    stop_below: float | None


class _DaemonOptions(_MethodOptions, _ResultOptions, total=False):
    patience: float | None


class PlanOptions(_MethodOptions, total=False):
    """See `blindfix plan --help`. `None` leaves an option out."""

    areas: str | None


class SimulateOptions(PlanOptions, _ResultOptions, total=False):
    """See `blindfix simulate --help`."""

    plain: bool
    plot: Path | None


class RunOptions(PlanOptions, _DaemonOptions, total=False):
    """See `blindfix run --help`."""


class TrackOptions(_DaemonOptions, total=False):
    """See `blindfix track --help`."""

    every: float | None
    period: float | None
    lag: float | None
    epochs: int | None
    identity: Path | None
    listen: str | None
    serve: str | None
    serve_remote: bool


class LaunchOptions(_DaemonOptions, total=False):
    """See `blindfix launch --help`."""

    identity: Path | None
    listen: str | None
    wait: float | None
    skip_missing: bool
    retries: int | None


def flags(options: Mapping[str, object]) -> Iterator[str]:
    """Joined by `=`, so that no value can pass for an option."""
    for keyword, value in options.items():
        flag = "--" + keyword.replace("_", "-")
        if keyword in ("help", "json"):
            raise InputError(f"{keyword} is not an option here; the result has a field `json`")
        if value is None:
            continue
        if is_boolean(value):
            yield from [flag] if value else []
        elif keyword == "verbose" and isinstance(value, numbers.Integral):
            yield from [flag] * int(value)
        elif isinstance(value, Mapping):
            yield f"{flag}={as_mapping(value)}"
        elif keyword == "datum":
            yield from (f"{flag}={as_text(name)}" for name in _each(value))
        else:
            yield f"{flag}={os.fspath(value) if isinstance(value, os.PathLike) else as_text(value)}"


def as_mapping(columns: object) -> str:
    """The option `columns` as the command takes it."""
    if not isinstance(columns, Mapping):
        return columns if isinstance(columns, str) else ""
    return ",".join(f"{role}={one}" for role, given in columns.items() for one in _each(given))


def _each(value: object) -> Iterable[object]:
    return value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
