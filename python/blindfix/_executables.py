"""Where pip has put the two executables."""

import contextlib
import importlib.metadata
import os
from collections.abc import Iterator
from pathlib import Path

from ._errors import RunError

# Resolved at once, since the working directory may change.
_SITE = Path(__file__).absolute().parents[1]


def executable() -> str:
    """The one that was installed with this package, whatever PATH holds."""
    if folder := os.environ.get("BLINDFIX_BIN"):
        return os.path.join(folder, "blindfix")
    for path in _candidates():
        if os.path.isfile(path):
            return str(path)
    raise RunError("the blindfix executable is missing; install again, or set BLINDFIX_BIN")


def _candidates() -> Iterator[Path]:
    # A wheel with a copy of GMP. Its `bin` has only a slower script, which starts this.
    yield _SITE / "blindfix.scripts/blindfix"
    # After `pip install --target`, whose record of the files points outside the folder.
    yield _SITE / "bin/blindfix"
    with contextlib.suppress(importlib.metadata.PackageNotFoundError):
        for file in importlib.metadata.files("blindfix") or []:
            if file.name == "blindfix":
                yield Path(file.locate())
