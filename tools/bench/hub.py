"""The tables for `hub` on real daemons, with `direct` beside it."""

import json
import statistics
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import replay
from crowd import Crowd
from inputs import Inputs
from measure import (
    check,
    free_port,
    heading,
    measure,
    median_seconds,
    peak_mib,
    processor_nanoseconds,
    row,
    started,
)
from relay import HOST, delayed

DELAY = 0.010
PERIOD = 0.1
EPOCHS = 50


def gain(theirs: float | None, ours: float) -> str:
    return f"{theirs / ours:.0f}" if theirs else ""


def epochs(inputs: Inputs) -> None:
    heading("One epoch, ms", "`hub`", "Its floor", "`direct`", "MPyC", "`hub`'s gain on MPyC")
    for agents in [30, 100]:
        edges = inputs.random_case(agents)
        floor = replay.replay(inputs, replay.of_nothing(inputs, edges), "hub")
        log = replay.of_readings(inputs, edges, absent=0.1)
        ours, direct = (replay.replay(inputs, log, protocol) for protocol in ["hub", "direct"])
        theirs = mpyc.connected if (mpyc := inputs.mpyc(edges)) else None
        times = [
            f"{1e3 * seconds:.1f}" if seconds else "" for seconds in [ours, floor, direct, theirs]
        ]
        row(f"`random{agents}`", *times, gain(theirs, ours))


def cold(inputs: Inputs) -> None:
    """Each command runs five times, and the median counts."""
    heading("From a cold start, seconds", "`hub`", "`direct`", "MPyC", "`hub`'s gain on MPyC")
    edges = inputs.generate("ring", 36)

    def seconds(protocol: str) -> float:
        command = ["run", edges, "--protocol", protocol, "--reveal", "all", "--json"]
        runs = [measure(inputs.blindfix, *command) for _ in range(5)]
        for run in runs:
            check(run.result()["estimates"], inputs.optimum(edges))
        return median_seconds(runs)

    ours, direct = seconds("hub"), seconds("direct")
    theirs = mpyc.cold if (mpyc := inputs.mpyc(edges)) else None
    times = [f"{seconds:.3f}" if seconds else "" for seconds in [ours, direct, theirs]]
    row("`run` on a ring of 36", *times, gain(theirs, ours))


def write_chain(inputs: Inputs, folder: Path, port: int, agents: int) -> list[Path]:
    """Owners in a row, one apart from an anchor at 0 on, with readings for the next minutes."""
    homes = [folder / f"owner{number}" for number in range(agents)]
    cards = [measure(inputs.blindfix, "identity", home, "--card").output for home in homes]
    (folder / "agents.csv").write_text("".join(cards))
    graph, terms = folder / "graph.toml", ["--hub", f"{HOST}:{port}", "--period", PERIOD]
    measure(inputs.blindfix, "graph", *terms, "--agents", folder / "agents.csv", "--out", graph)
    first = int(time.time() / PERIOD)
    for number, home in enumerate(homes):
        measure(inputs.blindfix, "join", graph, home, "--sigma", 0.1)
        steps = [step for step in [-1, 1] if 0 <= number + step < agents]
        rows = (
            f"{epoch * PERIOD:.1f},{home.name},owner{number + step},{step}\n"
            for epoch in range(first, first + 20 * EPOCHS)
            for step in steps
        )
        (home / "readings.csv").write_text("time,from,to,value\n" + "".join(rows))
    (homes[0] / "anchor.csv").write_text("agent,value\nowner0,0\n")
    return homes


def latency(result: Path, expected: float) -> float:
    """The median time from when an epoch is due until its owner's file has it."""
    seen: dict[int, float] = {}
    deadline = time.monotonic() + 10 * EPOCHS * PERIOD
    while len(seen) < EPOCHS:
        if time.monotonic() > deadline:
            sys.exit(f"{result} does not follow the epochs")
        with suppress(FileNotFoundError):
            own = json.loads(result.read_text())
            check({"own": own["estimate"]}, {"own": [expected]})
            seen.setdefault(own["epoch"], time.time() - own["instant"] - PERIOD)
        time.sleep(0.0003)
    return statistics.median(list(seen.values())[1:])


def delay(inputs: Inputs) -> None:
    heading("Delay each way", "From due to the owner's file, ms", "Round trips")
    folder, port, latencies = inputs.folder / "chain", free_port(), []
    homes = write_chain(inputs, folder, port, agents=6)
    agent = inputs.blindfix.with_name("blindfix-agent")
    for seconds in [0, DELAY]:
        with ExitStack() as stack:
            (relay,) = stack.enter_context(delayed([port], seconds))
            hub = [inputs.blindfix, "track", folder / "graph.toml"]
            stack.enter_context(started(*hub, log=folder / "log"))
            for home in homes:
                daemon = [agent, "--config", home / "agent.toml", "--hub", f"{HOST}:{relay}"]
                stack.enter_context(started(*daemon, log=home / "log"))
            latencies.append(latency(homes[-1] / "result.json", len(homes) - 1))
        trips = f"{(latencies[-1] - latencies[0]) / (2 * seconds):.2f}" if seconds else ""
        row(f"{1e3 * seconds:.0f} ms", f"{1e3 * latencies[-1]:.1f}", trips)


def daemon(inputs: Inputs) -> None:
    """One real daemon in a crowd, with eight neighbours."""
    heading("One daemon among", "µs of processor for an epoch", "MiB")
    for agents in [100, 1000]:
        with Crowd(inputs, agents, period=0.25) as crowd:
            crowd.wait_until_steady()
            before = processor_nanoseconds(crowd.daemon.pid).total()
            crowd.follow(EPOCHS)
            each = (processor_nanoseconds(crowd.daemon.pid).total() - before) / EPOCHS
            row(f"{agents} agents", f"{each / 1e3:.0f}", f"{peak_mib(crowd.daemon.pid):.1f}")
