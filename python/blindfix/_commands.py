"""The commands, as functions."""

from __future__ import annotations

import json
from collections.abc import Generator, Mapping
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING

from . import _tables
from ._labels import Labels
from ._options import (
    AdjustOptions,
    LaunchOptions,
    Path,
    PlanOptions,
    RunOptions,
    SimulateOptions,
    TrackOptions,
    as_mapping,
)
from ._process import Process
from ._results import Epoch, Plan, Reader, Result
from ._tables import Table, Text

if TYPE_CHECKING:
    from typing_extensions import Unpack


def run(readings: Table, anchors: Table | None = None, **options: Unpack[RunOptions]) -> Result:
    """Run a trial with one daemon process for each agent, on this machine.

    `readings` is a path, a frame, a dictionary of columns, or rows of `(from, to, value[, sigma])`,
    where value = x_to - x_from. `anchors` may also be a dictionary from name to value.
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
    process, labels = _start("track", log, anchors, options)
    with closing(process):
        for line in process.lines():
            yield Reader(json.loads(line), labels, process.notes).epoch()


def _finish(
    command: str, readings: Table, anchors: Table | None, options: Mapping[str, object]
) -> Reader:
    process, labels = _start(command, readings, anchors, options)
    with closing(process):
        return Reader(json.loads("".join(process.lines())), labels, process.notes)


def _start(
    command: str, readings: Table, anchors: Table | None, options: Mapping[str, object]
) -> tuple[Process, Labels]:
    mapping = as_mapping(options.get("columns"))
    edges = _tables.edges(readings, mapping, has_epochs=command == "track")
    labels = edges.labels if isinstance(edges, Text) else Labels()
    known = None if anchors is None else _tables.anchors(anchors, mapping, labels.names)
    # The names in a file have no type, and a few anchors must not give one to some of them.
    if isinstance(known, Text) and labels.names:
        labels = replace(labels, names={**known.labels.names, **labels.names})
    # With a period, an epoch is an instant, and none of the log's times.
    if options.get("period") is not None:
        labels = replace(labels, epochs={})
    if mapping:
        parts = [
            pair for table in (edges, known) if isinstance(table, Text) for pair in table.mapping
        ]
        options = {**options, "columns": ",".join([mapping, *parts])}
    return Process(command, edges, known, options), labels
