"""A program that was written against the release, commit cf2576d, still works."""

import os
import re
import shutil
import subprocess
from contextlib import ExitStack
from pathlib import Path

from support import REPOSITORY, run_python, wait_until

STORED = REPOSITORY / "tests/stored/cf2576d"


def test_the_stored_program_runs() -> None:
    # Without their times, since one owner lets a reading serve for only an hour.
    shutil.copytree(STORED / "owners", ".", copy_function=shutil.copy, dirs_exist_ok=True)
    agent = Path(os.environ["BLINDFIX_BIN"], "blindfix-agent")
    graph = Path("graph.toml").read_text()
    with ExitStack() as stack:
        for port, name in enumerate("abcd", 7401):
            log = Path(f"{name}.log")
            command = [str(agent), "--listen", "127.0.0.1:0", "--config", f"{name}/agent.toml"]
            daemon = subprocess.Popen(command, stderr=stack.enter_context(log.open("w")))
            stack.callback(stack.enter_context(daemon).kill)
            graph = graph.replace(f'"127.0.0.1:{port}"', f'"{address_in(log)}"')
        Path("running.toml").write_text(graph)
        run_python(STORED / "program.py", STORED / "input")


def address_in(log: Path) -> str:
    wait_until(lambda: "fingerprint=" in log.read_text())
    return str(re.findall(r"address=(\S+)", log.read_text())[0])
