"""The tables for `direct`."""

import time

import deployment
from inputs import Inputs
from measure import Measurement, heading, measure, median_seconds, row

ALL = ["--reveal", "all", "--json"]
DIRECT = ["--protocol", "direct", *ALL]
SEALED = ["--protocol", "sealed", *ALL]


def compare(work: str, runs: list[Measurement], yardstick: str, seconds: float | None) -> None:
    ours = median_seconds(runs)
    theirs = [f"{seconds:.2f}", f"{seconds / ours:.1f}"] if seconds else ["not given", ""]
    row(work, f"{ours:.3f}", yardstick, *theirs)


def direct(inputs: Inputs) -> None:
    """Each `direct` command runs five times, and the median counts."""

    def run(*network: object) -> list[Measurement]:
        return [measure(inputs.blindfix, "run", *network, *DIRECT) for _ in range(5)]

    heading("`direct`", "Seconds", "Beside", "Seconds", "Gain")
    networks = {"a ring of 36": inputs.generate("ring", 36), "`random30`": inputs.random_case(30)}
    for name, edges in networks.items():
        mpyc = inputs.mpyc(edges)
        compare(f"`run` on {name}", run(edges), "MPyC", mpyc.cold if mpyc else None)
    if grid := inputs.case("ieee118"):
        sealed = measure(inputs.blindfix, "run", *grid, *SEALED)
        compare("`run` on `ieee118`", run(*grid), "`sealed`", sealed.seconds)

    folder = deployment.write(inputs, inputs.generate("ring", 6), "six")
    with deployment.running(inputs, folder) as graph:

        def launch(options: list[str]) -> Measurement:
            time.sleep(0.5)  # The leader makes its next key meanwhile.
            return measure(inputs.blindfix, "launch", graph, *options)

        turns = [(launch(DIRECT), launch(SEALED)) for _ in range(5)]
    ours, theirs = zip(*turns)
    compare("`launch` on a ring of six", list(ours), "`sealed`", median_seconds(theirs))


def growth(inputs: Inputs) -> None:
    heading("`direct`, geometric network", "Axes", "Seconds", "MB sent", "MiB")
    cases = [("run", 100, 1), ("run", 300, 1), ("run", 1000, 1)]
    for command, agents, axes in [*cases, ("simulate", 1000, 3), ("simulate", 3000, 3)]:
        edges = inputs.generate("geometric", agents, "--axes", axes)
        run = measure(inputs.blindfix, command, edges, *DIRECT, watch_daemons=command == "run")
        memory = run.memory() if command == "run" else f"{run.peak_mib:.0f}"
        sent = f"{run.result()['bytes'] / 1e6:.1f}" if command == "run" else "-"
        row(f"`{command}`, {agents} agents", axes, f"{run.seconds:.1f}", sent, memory)
