"""What the tests share."""

import contextlib
import os
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pytest

REPOSITORY = Path(__file__).parents[2]
PERIOD = 0.2

TRIANGLE = [("a", "b", 1.0, 0.1), ("b", "c", 2.0, 0.1), ("a", "c", 3.3, 0.1)]
# By hand, with a at 10: the loop misses by 0.3, and each reading takes a third.
SOLUTION = {"a": [10.0], "b": [11.1], "c": [13.2]}


def near(estimates: dict[str, list[float]]) -> dict[str, object]:
    return {name: pytest.approx(value, abs=1e-6) for name, value in estimates.items()}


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


def start(stack: ExitStack, *command: str | Path, **options: Any) -> "subprocess.Popen[bytes]":
    process = stack.enter_context(subprocess.Popen(command, **options))
    stack.callback(process.kill)
    return process


def swarm(stack: ExitStack, axes: int, **joins: str) -> None:
    """A hub, and a daemon for each keyword, which joins with those options."""
    folder = Path(os.environ["BLINDFIX_BIN"])

    def call(arguments: str, given: bytes = b"") -> bytes:
        return subprocess.check_output([folder / "blindfix", *arguments.split()], input=given)

    with socket.create_server(("127.0.0.1", 0)) as free:
        hub = f"127.0.0.1:{free.getsockname()[1]}"
    cards = b"".join(call(f"identity {name} --card") for name in joins)
    call(f"graph --hub {hub} --agents - --axes {axes} --period {PERIOD}", cards)
    start(stack, folder / "blindfix", "track", "graph.toml", stdout=subprocess.DEVNULL)
    for name, options in joins.items():
        call(f"join graph.toml {name} --socket {options}")
        start(stack, folder / "blindfix-agent", "--config", f"{name}/agent.toml")
