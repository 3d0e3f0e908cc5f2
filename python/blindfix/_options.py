"""The commands' options, as keywords. The commands check them; the types serve editors."""

import numbers
import os
from collections.abc import Iterator, Mapping
from typing import Literal, TypedDict

from ._errors import InputError
from ._values import as_text, is_boolean

Path = str | os.PathLike[str]


class PlanOptions(TypedDict, total=False):
    """See `blindfix plan --help`. `None` leaves an option out."""

    leader: str | None
    bound: float | None
    columns: Mapping[str, str] | str | None
    unit: str | None
    sigma_per_km: float | None
    protocol: Literal["sealed", "paper", "direct"] | None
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
    verbose: int


class _SolveOptions(PlanOptions, total=False):
    reject_blunders: bool
    output: Path | None
    report: Path | None


class SimulateOptions(_SolveOptions, total=False):
    """See `blindfix simulate --help`."""

    plain: bool
    plot: Path | None


class RunOptions(_SolveOptions, total=False):
    """See `blindfix run --help`."""

    patience: float | None


class TrackOptions(RunOptions, total=False):
    """See `blindfix track --help`."""

    every: float | None
    epochs: int | None
    identity: Path | None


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
            yield f"{flag}=" + ",".join(f"{role}={heading}" for role, heading in value.items())
        else:
            yield f"{flag}={os.fspath(value) if isinstance(value, os.PathLike) else as_text(value)}"
