"""What the tests share."""

import contextlib
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import pytest

REPOSITORY = Path(__file__).parents[2]

TRIANGLE = [("a", "b", 1.0, 0.1), ("b", "c", 2.0, 0.1), ("a", "c", 3.3, 0.1)]
# By hand, with a at 10: the loop misses by 0.3, and each reading takes a third.
SOLUTION = {"a": [10.0], "b": [11.1], "c": [13.2]}


def near(estimates: dict[str, list[float]]) -> dict[str, object]:
    return {name: pytest.approx(value, abs=1e-6) for name, value in estimates.items()}


def python_blocks(document: str) -> list[str]:
    return re.findall(r"```python\n(.*?)```", (REPOSITORY / document).read_text(), re.DOTALL)


def run_python(*arguments: str | Path) -> None:
    """In a process of its own, which may fork or change its user."""
    environment = os.environ | {"PYTHONPATH": str(REPOSITORY / "python")}
    subprocess.run([sys.executable, *arguments], env=environment, check=True, timeout=120)


def processes_here() -> dict[int, str]:
    """The command lines of the executables that run in this test's folder."""
    found = {}
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            is_ours = (process / "exe").readlink().name.startswith("blindfix")
            if is_ours and (process / "cwd").readlink() == Path.cwd():
                found[int(process.name)] = (process / "cmdline").read_text()
    return found


def wait_until(holds: Callable[[], object]) -> None:
    """pytest's own timeout ends the wait."""
    while not holds():
        time.sleep(0.02)
