"""Times a command, watches its memory, and prints rows of Markdown."""

import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterable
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

    def memory(self) -> str:
        """The peak of the median daemon, and in brackets of the largest, in MiB."""
        if not self.daemons_mib:
            return "too brief"
        return f"{statistics.median(self.daemons_mib):.1f} ({max(self.daemons_mib):.1f})"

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


def median_seconds(runs: Iterable[Measurement]) -> float:
    return statistics.median(run.seconds for run in runs)
