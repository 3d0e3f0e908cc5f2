"""Measures the figures in docs/performance.md, and prints them as Markdown tables."""

import argparse
import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

PHASE_LOG = re.compile(r"^(\S+) +INFO phase begins .*phase=(\w+)", re.MULTILINE)


@dataclass
class Measurement:
    seconds: float
    output: str
    log: str
    peak_mib: float
    daemons_mib: list[float] = field(default_factory=list)

    def result(self) -> Any:
        return json.loads(self.output)

    def seconds_in(self, phase: str) -> float:
        """From the launcher's log. Not for the opening, whose end is not logged."""
        starts = [(datetime.fromisoformat(at), name) for at, name in PHASE_LOG.findall(self.log)]
        spans = pairwise(starts)
        return sum((end - at).total_seconds() for (at, name), (end, _) in spans if name == phase)


def children_peaks(parent: int) -> dict[str, float]:
    """The peak resident memory so far of each child process, in MiB. Linux only."""
    peaks = {}
    try:
        for child in Path(f"/proc/{parent}/task/{parent}/children").read_text().split():
            peak = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{child}/status").read_text())
            if peak:
                peaks[child] = int(peak[1]) / 1024
    except OSError:
        pass  # The run is over.
    return peaks


def measure(*command: object, watch_daemons: bool = False) -> Measurement:
    peaks: dict[str, float] = {}
    ended = threading.Event()

    def watch() -> None:
        while watch_daemons and not ended.wait(0.5):
            peaks.update(children_peaks(process.pid))

    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as log:
        start = time.perf_counter()
        process = subprocess.Popen([str(word) for word in command], stdout=output, stderr=log)
        threading.Thread(target=watch, daemon=True).start()
        _, process.returncode, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        ended.set()
        output.seek(0)
        log.seek(0)
        if process.returncode:
            sys.exit(f"{command} failed:\n{log.read()}")
        peak = usage.ru_maxrss / 1024
        return Measurement(seconds, output.read(), log.read(), peak, list(peaks.values()))


def heading(*columns: str) -> None:
    print()
    row(*columns)
    print("|---" + "|--:" * (len(columns) - 1) + "|")


def row(*cells: object) -> None:
    print("| " + " | ".join(str(cell) for cell in cells) + " |", flush=True)


@dataclass
class Bench:
    blindfix: Path
    folder: Path
    edges: Path | None
    baseline: Path | None

    def generate(self, shape: str, agents: int, *options: object) -> Path:
        path = self.folder / "edges.csv"
        measure(self.blindfix, "generate", shape, "--agents", agents, *options, "--out", path)
        return path

    def random(self, agents: int, degree: int) -> Path:
        return self.generate("random", agents, "--edge-probability", degree / (agents - 1))

    def headline(self) -> None:
        """Each command runs before and twice after the baseline, and the median counts."""
        edges = self.edges or self.random(100, 40)
        names = ["run --protocol paper", "simulate --protocol paper", "run", "simulate"]

        def turn() -> list[Measurement]:
            return [measure(self.blindfix, *name.split(), edges, "--json") for name in names]

        turns = [turn()]
        baseline = self.baseline and measure(sys.executable, self.baseline, "baseline", edges)
        turns += [turn(), turn()]

        heading("Work", "Seconds", "Range", "Times the baseline's speed")
        if baseline:
            (leader,) = turns[0][0].result()["estimates"].values()
            if f"leader {leader[0]:.9f} " not in baseline.output:
                sys.exit(f"the baseline disagrees: {baseline.output}")
            row("the baseline", f"{baseline.seconds:.0f}", "", 1)
        for name, runs in zip(names, zip(*turns)):
            low, middle, high = sorted(run.seconds for run in runs)
            ratio = f"{baseline.seconds / middle:.0f}" if baseline else "no baseline given"
            row(f"`{name}`", f"{middle:.1f}", f"{low:.1f} to {high:.1f}", ratio)

    def scaling(self) -> None:
        """A fixed 20 steps, so that only the size of the network varies."""
        heading("Daemons", "Degree", "Seconds", "µs for each edge and step", "Daemon's MiB")
        options = ["--protocol", "paper", "--rounds", "2", "--json", "-v"]
        for agents, degree in [(100, 10), (300, 10), (1000, 10), (100, 20), (100, 40)]:
            edges = self.random(agents, degree)
            run = measure(self.blindfix, "run", edges, *options, watch_daemons=True)
            work = run.result()["edge_count"] * run.result()["steps"]
            each = f"{1e6 * run.seconds / work:.0f} ({1e6 * run.seconds_in('Round') / work:.0f})"
            memory = f"{statistics.median(run.daemons_mib):.1f} ({max(run.daemons_mib):.1f})"
            row(agents, degree, f"{run.seconds:.1f}", each, memory)

    def shapes(self) -> None:
        heading("Network of 36", "Key", "Steps", "Rounds", "Seconds", "In steps", "In resets")
        cases = [(shape, 2048) for shape in ["random", "geometric", "grid", "ring", "path"]]
        for shape, bits in [*cases, ("grid", 3072), ("grid", 4096)]:
            edges = self.generate(shape, 36)
            run = measure(self.blindfix, "run", edges, "--key-bits", bits, "--json", "-v")
            shares = [f"{run.seconds_in(phase) / run.seconds:.0%}" for phase in ["Round", "Reset"]]
            result = run.result()
            row(shape, bits, result["steps"], result["rounds"], f"{run.seconds:.1f}", *shares)

    def planner(self) -> None:
        heading("Geometric network", "Edges", "Seconds", "MiB", "Planned steps")
        for agents in [1_000, 10_000]:
            edges = self.generate("geometric", agents, "--degree", 10.2)
            run = measure(self.blindfix, "plan", edges, "--json")
            size, steps = run.result()["edge_count"], run.result()["steps"]
            row(f"{agents} agents", size, f"{run.seconds:.1f}", f"{run.peak_mib:.0f}", steps)

    def study(self) -> None:
        run = measure(self.blindfix, "study")
        print(f"\n{run.output}\nThe study took {run.seconds:.0f} s.", flush=True)

    def kernels(self) -> None:
        print(flush=True)
        subprocess.run(
            ["cargo", "bench", "--quiet", "-p", "blindfix-paillier", "--bench", "step"], check=True
        )


PARTS: list[Callable[[Bench], None]] = [
    Bench.headline,
    Bench.kernels,
    Bench.scaling,
    Bench.shapes,
    Bench.planner,
    Bench.study,
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("blindfix", type=Path, help="the executable, from a release build")
    parser.add_argument("--only", nargs="+", choices=[part.__name__ for part in PARTS])
    parser.add_argument("--edges", type=Path, help="the headline's network, instead of a drawn one")
    parser.add_argument("--baseline", type=Path, help="a Python script that takes: baseline EDGES")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(arguments.blindfix, Path(folder), arguments.edges, arguments.baseline)
        for part in PARTS:
            if not arguments.only or part.__name__ in arguments.only:
                part(bench)


if __name__ == "__main__":
    main()
