"""Every Python sample in the README and the docs runs, and prints what its comments say."""

import os
import re
import shutil
import subprocess
import sys
import textwrap
from contextlib import ExitStack
from pathlib import Path

import pytest

from support import REPOSITORY, start, swarm

FENCE = re.compile(r"^ *```python\b.*?\n(.*?)^ *```", re.DOTALL | re.MULTILINE)
# A comment that follows a `print`, and starts with a number, is a line of its output.
PROMISE = re.compile(r"print\(.*\)  # ([-\[(]*\d.*)")
SAMPLES = {
    str(path.relative_to(REPOSITORY)): list(map(textwrap.dedent, FENCE.findall(path.read_text())))
    for path in [REPOSITORY / "README.md", *sorted(REPOSITORY.glob("docs/**/*.md"))]
}
# The samples of a page may build on each other, but a robot's program stands alone.
SCRIPTS = {
    page: script
    for page, blocks in SAMPLES.items()
    if (script := "".join(block for block in blocks if "Daemon(" not in block))
}
ROBOTS = [
    pytest.param(page, block, id=page)
    for page, blocks in SAMPLES.items()
    for block in blocks
    if "Daemon(" in block
]


def test_the_samples_are_found() -> None:
    assert PROMISE.findall(SCRIPTS["README.md"]) and PROMISE.findall(SCRIPTS["docs/python.md"])
    assert "docs/python.md" in [robot.id for robot in ROBOTS]


@pytest.mark.parametrize("page", SCRIPTS)
def test_a_pages_samples_run(page: str, capsys: pytest.CaptureFixture[str]) -> None:
    shutil.copytree(REPOSITORY / "examples", "examples")
    exec(compile(SCRIPTS[page], page, "exec"), {"__name__": "__main__"})  # noqa: S102
    printed = capsys.readouterr().out.splitlines()
    assert [line for line in PROMISE.findall(SCRIPTS[page]) if line not in printed] == []


@pytest.mark.parametrize(("page", "program"), ROBOTS)
def test_a_robot_is_tracked(page: str, program: str, stack: ExitStack) -> None:
    """It is b, on a hub graph of one axis, between a and c. The anchor a is at 10."""
    swarm(stack, 1, a="--sigma 1 --seen-by b", b="--send-accuracy", c="--sigma 1 --seen-by b")
    Path("a/anchor.csv").write_text("agent,value\na,10\n")
    environment = os.environ | {"PYTHONPATH": str(REPOSITORY / "python")}
    robot = start(stack, sys.executable, "-uc", program, env=environment, stdout=subprocess.PIPE)
    expected = b"at 11.000" if page == "docs/python.md" else b""
    assert robot.stdout and any(expected in line for line in robot.stdout)
    assert not robot.poll()
