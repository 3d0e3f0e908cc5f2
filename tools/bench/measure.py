"""Times a command, watches its memory, and prints rows of Markdown."""

import json
import os
import re
import socket
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

TOLERANCE = 1e-6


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


def children(parent: int) -> list[int]:
    """Linux only, as are the next two."""
    return [
        int(child) for child in Path(f"/proc/{parent}/task/{parent}/children").read_text().split()
    ]


def peak_mib(process: int) -> float:
    """The peak resident memory so far."""
    peak = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process}/status").read_text())
    return int(peak[1]) / 1024 if peak else 0


def processor_nanoseconds(process: int) -> Counter[str]:
    """So far, by the names of the threads that are still there."""
    times: Counter[str] = Counter()
    for thread in Path(f"/proc/{process}/task").iterdir():
        with suppress(OSError):
            nanoseconds = int((thread / "schedstat").read_text().split()[0])
            times[(thread / "comm").read_text().strip()] += nanoseconds
    return times


@contextmanager
def started(
    *command: object, log: Path, output: int = subprocess.PIPE
) -> Iterator[subprocess.Popen[str]]:
    """A process whose output can be read, and that ends with the block."""
    words = [str(word) for word in command]
    with (
        log.open("w") as errors,
        subprocess.Popen(words, stdout=output, stderr=errors, text=True) as process,
    ):
        try:
            yield process
        finally:
            process.kill()


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def check(found: Mapping[str, list[float]], expected: Mapping[str, list[float]]) -> None:
    """Ends the benchmark unless every estimate is there, and within the default tolerance."""
    if found.keys() != expected.keys():
        sys.exit(f"{len(found)} estimates came, and not {len(expected)}")
    gaps = (
        abs(a - b) for name in expected for a, b in zip(found[name], expected[name], strict=True)
    )
    if not (gap := max(gaps)) <= TOLERANCE:
        sys.exit(f"an estimate is off by {gap}")


def measure(*command: object, watch_daemons: bool = False) -> Measurement:
    peaks: dict[int, float] = {}
    ended = threading.Event()

    def watch() -> None:
        while watch_daemons and not ended.wait(0.2):
            with suppress(OSError):  # The run may be over.
                for child in children(process.pid):
                    peaks[child] = max(peak_mib(child), peaks.get(child, 0))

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
