"""The tables for `track`."""

import json
import random
import statistics
import subprocess
import sys
import time
from itertools import pairwise
from pathlib import Path

import deployment
from inputs import Inputs
from measure import heading, row

EPOCHS = 100
# The first epochs open links and agree on keys.
WARM_UP = 10
DELAY = 0.010


def write_log(inputs: Inputs, edges: Path, absent: float) -> Path:
    """The same readings in every epoch, less a share that is drawn anew each time."""
    header, *readings = edges.read_text().splitlines()
    draw = random.Random(1)
    lines = [f"epoch,{header}"]
    for epoch in range(EPOCHS):
        present = draw.sample(readings, round(len(readings) * (1 - absent)))
        lines += [f"{epoch},{reading}" for reading in present]
    path = inputs.folder / "log.csv"
    path.write_text("\n".join(lines) + "\n")
    return path


def period(inputs: Inputs, agents: int, *arguments: object) -> float:
    """The median time from one epoch's line to the next. Every agent must get every estimate."""
    command = [inputs.blindfix, "track", *arguments, "--reveal", "all", "--json"]
    log = inputs.folder / "track.log"
    with (
        log.open("w") as errors,
        subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, stderr=errors) as process,
    ):
        assert process.stdout
        lines = [(time.perf_counter(), line) for line in process.stdout]
    if [len(json.loads(line)["estimates"]) for _, line in lines] != [agents] * EPOCHS:
        sys.exit(f"{command} left estimates out:\n{log.read_text()}")
    return statistics.median(end - start for (start, _), (end, _) in pairwise(lines[WARM_UP:]))


def tracking(inputs: Inputs) -> None:
    heading("One epoch", "ms", "MPyC once connected, ms", "Gain")
    for agents, absent in [(30, 0), (100, 0), (100, 0.1)]:
        edges = inputs.random_case(agents)
        mpyc = inputs.mpyc(edges)
        ours = period(inputs, agents, write_log(inputs, edges, absent))
        theirs = ["not given", ""]
        if mpyc:
            theirs = [f"{1e3 * mpyc.connected:.0f}", f"{mpyc.connected / ours:.1f}"]
        name = f"`random{agents}`" + (f", {absent:.0%} of the readings absent" if absent else "")
        row(name, f"{1e3 * ours:.1f}", *theirs)


def delay(inputs: Inputs) -> None:
    """The launcher's links are delayed too."""
    heading("`random30`, delay each way", "ms for an epoch", "Epochs a second", "Round trips")
    folder = deployment.write(inputs, inputs.random_case(30), "delayed", "--max-age", 3600)
    periods = []
    for seconds in [0, DELAY]:
        with deployment.running(inputs, folder, seconds) as graph:
            periods.append(period(inputs, 30, graph, "--every", 0.001, "--epochs", EPOCHS))
        trips = f"{(periods[-1] - periods[0]) / (2 * seconds):.1f}" if seconds else ""
        row(f"{1e3 * seconds:.0f} ms", f"{1e3 * periods[-1]:.1f}", f"{1 / periods[-1]:.0f}", trips)
