"""The table for a survey of 100,000 points: in the clear, and as nine areas."""

import csv
from pathlib import Path

from inputs import Inputs
from measure import check, heading, measure, row

AREAS_A_SIDE = 3


def estimates(table: Path) -> dict[str, list[float]]:
    with table.open(newline="") as file:
        return {own["agent"]: [float(own[axis]) for axis in "xyz"] for own in csv.DictReader(file)}


def survey(inputs: Inputs) -> None:
    """The peer's time is the one that it prints, which leaves out Python's start."""
    if not (peer := inputs.script("plain_peer.py")):
        return
    heading("A survey", "Seconds", "MiB", "CHOLMOD, seconds", "Times that")
    for side in [100, 316]:
        folder = inputs.folder / f"survey{side}"
        measure(*peer, "make", folder, side, AREAS_A_SIDE)
        network = [folder / "edges.csv", "--anchors", folder / "anchors.csv"]
        for name, command in [("adjust", ["adjust"]), ("run --areas", ["run", "--areas", "firm"])]:
            theirs = float(measure(*peer, "solve", folder).output.split()[0])
            output = ["--output", folder / "ours.csv"]
            ours = measure(inputs.blindfix, *command, *network, *output, watch_daemons=True)
            check(estimates(folder / "ours.csv"), estimates(folder / "plain.csv"))
            memory = f"{ours.peak_mib:.0f}"
            if ours.daemons_mib:
                memory += f", and {max(ours.daemons_mib):.0f} for a daemon"
            work, ratio = f"`{name}`, {side * side:,} points", f"{ours.seconds / theirs:.1f}"
            row(work, f"{ours.seconds:.1f}", memory, f"{theirs:.1f}", ratio)
