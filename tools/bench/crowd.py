"""One hub, and thousands of simulated agents on real connections. One of them is a real daemon."""

import json
import math
import statistics
import sys
import time
from contextlib import ExitStack
from subprocess import DEVNULL
from typing import Self

from inputs import Inputs
from measure import (
    check,
    free_port,
    heading,
    measure,
    peak_mib,
    processor_nanoseconds,
    row,
    started,
)

EPOCHS = 20
# How long the agents have to connect, and to agree on their keys.
SETTLING_SECONDS = 180


class Crowd(ExitStack):
    def __init__(self, inputs: Inputs, agents: int, period: float) -> None:
        super().__init__()
        self.inputs, self.agents, self.period = inputs, agents, period
        self.folder = inputs.folder / f"crowd-{agents}-{period}"

    def __enter__(self) -> Self:
        blindfix, folder = self.inputs.blindfix, self.folder
        folder.mkdir()
        with ExitStack() as stack:
            crowd = [
                blindfix.parent / "examples/crowd",
                folder,
                self.agents,
                self.period,
                free_port(),
            ]
            self.simulated = stack.enter_context(started(*crowd, log=folder / "crowd.log"))
            self.position = [float(number) for number in self.next_line()]
            hub = [blindfix, "track", folder / "graph.toml"]
            self.hub = stack.enter_context(started(*hub, log=folder / "hub.log", output=DEVNULL))
            measure(
                blindfix,
                "join",
                folder / "graph.toml",
                folder / "real",
                "--sigma",
                0.05,
                "--seen-by",
                ",".join(self.next_line()),
            )
            agent = [blindfix.with_name("blindfix-agent"), "--config", folder / "real/agent.toml"]
            self.daemon = stack.enter_context(started(*agent, log=folder / "real.log"))
            self.push(stack.pop_all())
        return self

    def next_line(self) -> list[str]:
        line = self.simulated.stdout.readline() if self.simulated.stdout else ""
        return line.split() or sys.exit((self.folder / "crowd.log").read_text())

    def next_epoch(self) -> tuple[int, float | None]:
        """Its number, and its delay if every simulated agent got the right estimate."""
        number, right, delay = self.next_line()
        return int(number), float(delay) if int(right) == self.agents - 1 else None

    def wait_until_steady(self) -> None:
        deadline, good = time.monotonic() + SETTLING_SECONDS, 0
        while good < 3:
            good = 0 if self.next_epoch()[1] is None else good + 1
            if time.monotonic() > deadline:
                sys.exit(f"{self.agents} agents do not settle at a period of {self.period} s")

    def follow(self, epochs: int) -> list[float]:
        """The delays of those of the next epochs that gave everyone the right estimate."""
        number, delay = self.next_epoch()
        end, delays = number + epochs - 1, [delay]
        while number < end:
            number, delay = self.next_epoch()
            delays.append(delay)
        own = json.loads((self.folder / "real/result.json").read_text())
        check({"real": own["estimate"]}, {"real": self.position})
        return [delay for delay in delays if delay is not None]


def crowd(inputs: Inputs) -> None:
    """A slow period first, and then one that is only a little longer than the epochs took."""
    threads = {"hub": "Adjusting", "hub port": "Connections", "blindfix": "Output"}
    heading("Agents", "Period, s", "Whole epochs", "Delay, ms", *threads.values(), "MiB")
    for agents, period in [(1000, 0.5), (10_000, 2.0)]:
        for _ in range(2):
            with Crowd(inputs, agents, period) as running:
                running.wait_until_steady()
                before = processor_nanoseconds(running.hub.pid)
                delays = running.follow(EPOCHS)
                used = processor_nanoseconds(running.hub.pid) - before
                memory = f"{peak_mib(running.hub.pid):.0f}"
            delay, whole = statistics.median(delays), f"{len(delays)} of {EPOCHS}"
            used["blindfix"] += used["printer"]
            times = [f"{used[thread] / EPOCHS / 1e6:.0f}" for thread in threads]
            row(f"{agents:,}", period, whole, f"{1e3 * delay:.0f}", *times, memory)
            period = math.ceil(150 * delay) / 100
