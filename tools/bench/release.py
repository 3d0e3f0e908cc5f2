"""The protocols on a mesh graph must not get slower than a release."""

import statistics
from pathlib import Path

import replay
from inputs import Inputs
from measure import check, heading, measure, row

TURNS = 9


def race(inputs: Inputs, released: Path) -> None:
    """The two builds take turns, and the median counts."""
    heading("Work", "The release, seconds", "This build", "Ratio")
    builds, edges = [released, inputs.blindfix], inputs.random_case(30)

    def compare(work: str, turns: list[list[float]]) -> None:
        theirs, ours = (statistics.median(times) for times in zip(*turns))
        row(work, f"{theirs:.4f}", f"{ours:.4f}", f"{ours / theirs:.2f}")

    def seconds(build: Path, network: Path, protocol: str) -> float:
        reveal = [] if protocol == "paper" else ["--reveal", "all"]
        run = measure(build, "run", network, "--protocol", protocol, *reveal, "--json")
        if reveal:
            check(run.result()["estimates"], inputs.optimum(network))
        return run.seconds

    for name, network in {"`random30`": edges, "a ring of 12": inputs.generate("ring", 12)}.items():
        for protocol in ["sealed", "paper", "direct"]:
            turns = [[seconds(build, network, protocol) for build in builds] for _ in range(TURNS)]
            compare(f"`{protocol}` on {name}", turns)
    log = replay.of_readings(inputs, edges, absent=0.1)
    turns = [
        [replay.replay(inputs, log, "direct", build) for build in builds] for _ in range(TURNS)
    ]
    compare("an epoch of `direct` on `random30`", turns)
