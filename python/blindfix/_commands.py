"""The commands, as functions."""

from __future__ import annotations

import json
from collections.abc import Generator, Mapping
from contextlib import closing
from typing import TYPE_CHECKING

from . import _tables
from ._options import (
    AdjustOptions,
    LaunchOptions,
    Path,
    PlanOptions,
    RunOptions,
    SimulateOptions,
    TrackOptions,
)
from ._process import Process
from ._results import Epoch, Plan, Reader, Result
from ._tables import Table, Text

if TYPE_CHECKING:
    from typing_extensions import Unpack


def run(readings: Table, anchors: Table | None = None, **options: Unpack[RunOptions]) -> Result:
    """Run a trial with one daemon process for each agent, on this machine.

    `readings` is a path, a frame, or rows of `(from, to, value[, sigma])`, where
    value = x_to - x_from. `anchors` is a path, a frame, or a dictionary from name to value.
    Only the leader's estimate is revealed, unless `reveal="all"`.
    """
    return _finish("run", readings, anchors, options).result()


def simulate(
    readings: Table, anchors: Table | None = None, **options: Unpack[SimulateOptions]
) -> Result:
    """Like `run`, but in one process. `plain=True` skips the encryption, which is far faster."""
    return _finish("simulate", readings, anchors, options).result()


def adjust(
    readings: Table, anchors: Table | None = None, **options: Unpack[AdjustOptions]
) -> Result:
    """Adjust and check a network in the clear, for every point. Nothing is private.

    `datum=["a", "b"]` makes the mean of those points the origin on axes without an anchor.
    """
    return _finish("adjust", readings, anchors, options).result()


def plan(readings: Table, anchors: Table | None = None, **options: Unpack[PlanOptions]) -> Plan:
    """Say what a run would cost. `readings` may also be the path of a `graph.toml`."""
    return _finish("plan", readings, anchors, options).plan()


def launch(graph: Path, **options: Unpack[LaunchOptions]) -> Result:
    """Make one run with the daemons of a `graph.toml`. On a hub graph, this is their hub."""
    return _finish("launch", graph, None, options).result()


def track(
    log: Table, anchors: Table | None = None, **options: Unpack[TrackOptions]
) -> Generator[Epoch, None, None]:
    """Yield each epoch as it ends. Closing the iterator, or dropping it, stops the tracking.

    `log` is a table with an `epoch` column, or rows of `(epoch, from, to, value[, sigma])`.
    The path of a `graph.toml` tracks daemons that are already running: as their hub, or on a mesh
    graph with `every=SECONDS`.
    """
    process, spellings = _start("track", log, anchors, options)
    with closing(process):
        for line in process.lines():
            yield Reader(json.loads(line), spellings, process.notes).epoch()


def _finish(
    command: str, readings: Table, anchors: Table | None, options: Mapping[str, object]
) -> Reader:
    process, spellings = _start(command, readings, anchors, options)
    with closing(process):
        return Reader(json.loads("".join(process.lines())), spellings, process.notes)


def _start(
    command: str, readings: Table, anchors: Table | None, options: Mapping[str, object]
) -> tuple[Process, Mapping[str, str]]:
    edges = _tables.edges(readings, has_epochs=command == "track")
    has_none = anchors is None or (isinstance(anchors, Mapping | list | tuple) and not anchors)
    known = None if anchors is None or has_none else _tables.anchors(anchors)
    spellings = edges.spellings if isinstance(edges, Text) else {}
    return Process(command, edges, known, options), spellings
