"""Logs for `track`, and the time that their epochs take on real daemons."""

import json
import random
import sys
import time
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from inputs import Inputs
from measure import check, started

EPOCHS = 200
# The first epochs open connections and agree on keys, and the last were read ahead.
WARM_UP = 20


@dataclass
class Log:
    arguments: list[object]
    # The right estimates of each epoch.
    optima: list[dict[str, list[float]]]


def write(inputs: Inputs, header: str, epochs: list[list[str]]) -> Path:
    path = inputs.folder / "log.csv"
    rows = (f"{epoch},{row}\n" for epoch, rows in enumerate(epochs) for row in rows)
    path.write_text(f"epoch,{header}\n" + "".join(rows))
    return path


def of_readings(inputs: Inputs, edges: Path, absent: float) -> Log:
    """The same readings in every epoch, less a share that is drawn anew each time."""
    header, *readings = edges.read_text().splitlines()
    if not absent:
        return Log([write(inputs, header, [readings] * EPOCHS)], [inputs.optimum(edges)] * EPOCHS)
    draw, present = random.Random(1), round(len(readings) * (1 - absent))
    epochs = [draw.sample(readings, present) for _ in range(EPOCHS)]
    one, optima = inputs.folder / "epoch.csv", []
    for rows in epochs:
        one.write_text("\n".join([header, *rows]))
        optima.append(inputs.optimum(one))
    return Log([write(inputs, header, epochs)], optima)


def of_nothing(inputs: Inputs, edges: Path) -> Log:
    """Every agent is an anchor, and after the first epoch all but one have no reading."""
    names = list(inputs.optimum(edges))
    rows = [f"{first},{second},0,1" for first, second in pairwise(names)]
    anchors = inputs.folder / "anchors.csv"
    anchors.write_text("agent,value\n" + "".join(f"{name},0\n" for name in names))
    log = write(inputs, "from,to,value,sigma", [rows] + [rows[:1]] * (EPOCHS - 1))
    return Log([log, "--anchors", anchors], [{name: [0] for name in names}] * EPOCHS)


def replay(inputs: Inputs, log: Log, protocol: str, blindfix: Path | None = None) -> float:
    """The mean time from one epoch's line to the next. They are checked only afterwards."""
    command = ["track", *log.arguments, "--protocol", protocol, "--reveal", "all", "--json"]
    errors, lines = inputs.folder / "track.log", []
    with started(blindfix or inputs.blindfix, *command, log=errors) as process:
        for line in process.stdout or ():
            lines.append((time.perf_counter(), line))
    if len(lines) != EPOCHS:
        sys.exit(f"{command} left epochs out:\n{errors.read_text()}")
    for (_, line), optimum in zip(lines, log.optima):
        check(json.loads(line)["estimates"], optimum)
    return (lines[-WARM_UP][0] - lines[WARM_UP][0]) / (EPOCHS - 2 * WARM_UP)
