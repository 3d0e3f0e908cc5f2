"""Single values as numpy, pandas and plain Python hold them. Neither library is imported."""

import math
import numbers
import unicodedata
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

from ._errors import InputError


def is_list(value: object) -> bool:
    is_scalar = isinstance(value, str | bytes) or getattr(value, "ndim", None) == 0
    return (isinstance(value, Iterable) or hasattr(value, "iter_rows")) and not is_scalar


def as_list(value: Any) -> list[Any]:
    """The items of a list, the rows of a frame, or a single value as a list of one."""
    # Iterating over these three would give their labels.
    if hasattr(value, "iter_rows"):
        return list(value.iter_rows())
    if hasattr(value, "itertuples"):
        return list(value.itertuples(index=False, name=None))
    if isinstance(value, Mapping):
        raise InputError("a value or a sigma is a dictionary; give a list in the order x, y, z")
    return list(value) if is_list(value) else [value]


def is_boolean(value: Any) -> bool:
    kind = getattr(getattr(value, "dtype", None), "kind", None)
    return isinstance(value, bool) or (kind == "b" and value.ndim == 0)


def is_missing(value: Any) -> bool:
    """`None`, or a value that does not equal itself: NaN, NaT, NA, or a masked one."""
    if isinstance(value, Decimal):
        return value.is_nan()
    if value is None or is_list(value):
        return value is None
    same = value == value  # noqa: PLR0124
    return not (is_boolean(same) and same)


def as_text(value: Any) -> str:
    """A whole number has no point, since one gap makes pandas turn the names 1 and 2 into floats."""
    if getattr(value, "shape", None) == () and not isinstance(value, str | bytes):
        value = value[()]
    if isinstance(value, numbers.Integral) or not isinstance(value, numbers.Real | Decimal):
        return str(value)
    number: Any = value
    is_whole = math.isfinite(number) and number == int(number)
    return str(int(number)) if is_whole else repr(float(number))


def as_read(name: str) -> str:
    """The command trims a name, and composes its accents."""
    composed = unicodedata.normalize("NFC", name).translate({0xA0: " ", 0x202F: " "})
    return composed.strip().strip("\u200b\ufeff").strip()
