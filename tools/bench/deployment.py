"""Daemons that stay up on loopback, for the benchmarks of `launch` and `track`."""

import re
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import tomllib
from inputs import Inputs
from measure import measure
from relay import HOST, delayed

LISTENING = re.compile(r"listening .*address=127\.0\.0\.1:(\d+)")
START_SECONDS = 30


def write(inputs: Inputs, edges: Path, name: str, *options: object) -> Path:
    """A new folder with a trial deployment."""
    folder = inputs.folder / name
    measure(inputs.blindfix, "init", edges, "--out", folder, "--allow-direct", *options)
    return folder


def port_in(log: Path) -> int:
    deadline = time.monotonic() + START_SECONDS
    while not (listening := LISTENING.search(log.read_text())):
        if time.monotonic() > deadline:
            sys.exit(f"a daemon did not start:\n{log.read_text()}")
        time.sleep(0.01)
    return int(listening[1])


@contextmanager
def running(inputs: Inputs, folder: Path, delay: float = 0) -> Iterator[Path]:
    """Starts the folder's daemons, and gives a graph file with the addresses that reach them."""
    graph = (folder / "graph.toml").read_text()
    agents = tomllib.loads(graph)["agents"]
    homes = [folder / "agents" / agent["name"] for agent in agents]
    with ExitStack() as stack:
        for home in homes:
            command = [str(inputs.blindfix.with_name("blindfix-agent")), "--listen", f"{HOST}:0"]
            command += ["--config", str(home / "agent.toml")]
            log = stack.enter_context((home / "log").open("w"))
            daemon = stack.enter_context(subprocess.Popen(command, stderr=log))
            stack.callback(daemon.kill)
        ports = [port_in(home / "log") for home in homes]
        if delay:
            ports = stack.enter_context(delayed(ports, delay))
        moved = {agent["address"]: f"{HOST}:{port}" for agent, port in zip(agents, ports)}
        path = folder / "running.toml"
        path.write_text(re.sub(r'(?<=address = ")[^"]+', lambda old: moved[old[0]], graph))
        yield path
