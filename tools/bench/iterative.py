"""The tables for `sealed` and `paper`."""

import subprocess
import sys

from inputs import Inputs
from measure import Measurement, heading, measure, median_seconds, row


def headline(inputs: Inputs) -> None:
    """Each command runs before and after the baseline, and the mean counts."""
    edges, script = inputs.random_case(100), inputs.script("paper_model.py")
    commands = {
        "`run --protocol paper`": [inputs.blindfix, "run", "--protocol", "paper"],
        "the same at 16a5b5e": [inputs.released, "run", "--protocol", "paper"],
        "`simulate --protocol paper`": [inputs.blindfix, "simulate", "--protocol", "paper"],
        "`run`": [inputs.blindfix, "run"],
        "`simulate`": [inputs.blindfix, "simulate"],
    }

    def turn() -> list[Measurement]:
        return [measure(*command, edges, "--json") for command in commands.values()]

    turns = [turn()]
    baseline = measure(*script, "baseline", edges) if script else None
    turns.append(turn())

    heading("Work", "Seconds", "Range", "Times the baseline's speed")
    if baseline:
        (leader,) = turns[0][0].result()["estimates"].values()
        if f"leader {leader[0]:.9f} " not in baseline.output:
            sys.exit(f"the baseline disagrees: {baseline.output}")
        row("the baseline", f"{baseline.seconds:.0f}", "", 1)
    for name, runs in zip(commands, zip(*turns)):
        low, high = sorted(run.seconds for run in runs)
        middle = (low + high) / 2
        ratio = f"{baseline.seconds / middle:.1f}" if baseline else "no baseline given"
        row(name, f"{middle:.1f}", f"{low:.1f} to {high:.1f}", ratio)


def release(inputs: Inputs) -> None:
    """The two builds take turns, and the median counts."""
    heading("`run --reveal all`", "Rounds at 16a5b5e", "Seconds", "Rounds now", "Seconds", "Gain")
    cases: list[tuple[str, list[object], int]] = [
        ("ring of 12", [inputs.generate("ring", 12)], 3),
        ("ring of 36", [inputs.generate("ring", 36)], 1),
    ]
    if levelling := inputs.case("levelling_niemeier"):
        cases.append(("`levelling_niemeier` at 1e-11", [*levelling, "--tolerance", 1e-11], 5))
    for name, network, turns in cases:
        arguments = ["run", *network, "--protocol", "sealed", "--reveal", "all", "--json"]
        builds = [inputs.released, inputs.blindfix]
        old, new = zip(*([measure(build, *arguments) for build in builds] for _ in range(turns)))
        before, now = median_seconds(old), median_seconds(new)
        rounds = [runs[0].result()["rounds"] for runs in (old, new)]
        row(name, rounds[0], f"{before:.2f}", rounds[1], f"{now:.2f}", f"{before / now:.1f}")


def kernels(_: Inputs) -> None:
    """The quick profile optimises this crate too, and spares a second link of a release build."""
    print(flush=True)
    options = ["--quiet", "--profile", "dev", "-p", "blindfix-paillier", "--bench", "step"]
    subprocess.run(["cargo", "bench", *options], check=True)


def scaling(inputs: Inputs) -> None:
    """A fixed 20 steps, so that only the size of the network varies."""
    heading("Daemons", "Degree", "Seconds", "µs for each edge and step", "Daemon's MiB")
    options = ["--protocol", "paper", "--rounds", "2", "--json", "-v"]
    for agents, degree in [(100, 10), (1000, 10), (100, 40)]:
        edges = inputs.random(agents, degree)
        run = measure(inputs.blindfix, "run", edges, *options, watch_daemons=True)
        work = run.result()["edge_count"] * run.result()["steps"]
        each = f"{1e6 * run.seconds / work:.0f} ({1e6 * run.seconds_in('Round') / work:.0f})"
        row(agents, degree, f"{run.seconds:.1f}", each, run.memory())


def shapes(inputs: Inputs) -> None:
    heading("Network", "Key", "Steps", "Rounds", "Seconds", "In steps", "In resets", "Daemon's MiB")
    names = ["random", "geometric", "grid", "ring", "path"]
    cases = [(f"{shape} of 36", inputs.generate(shape, 36), 2048) for shape in names]
    cases += [("grid of 36", inputs.generate("grid", 36), bits) for bits in (3072, 4096)]
    # The hub holds the key and 40 links.
    cases.append(("star of 41, three axes", inputs.generate("star", 41, "--axes", 3), 2048))
    for name, edges, bits in cases:
        options = ["--protocol", "sealed", "--key-bits", bits, "--json", "-v"]
        run = measure(inputs.blindfix, "run", edges, *options, watch_daemons=True)
        shares = [f"{run.seconds_in(phase) / run.seconds:.0%}" for phase in ["Round", "Reset"]]
        steps, rounds = run.result()["steps"], run.result()["rounds"]
        row(name, bits, steps, rounds, f"{run.seconds:.1f}", *shares, run.memory())


def planner(inputs: Inputs) -> None:
    heading("Geometric network", "Edges", "Seconds", "MiB", "Planned steps")
    for agents in [1_000, 10_000]:
        edges = inputs.generate("geometric", agents, "--degree", 10.2)
        run = measure(inputs.blindfix, "plan", edges, "--protocol", "sealed", "--json")
        size, steps = run.result()["edge_count"], run.result()["steps"]
        row(f"{agents} agents", size, f"{run.seconds:.1f}", f"{run.peak_mib:.0f}", steps)


def study(inputs: Inputs) -> None:
    run = measure(inputs.blindfix, "study")
    print(f"\n{run.output}\nThe study took {run.seconds:.0f} s.", flush=True)
