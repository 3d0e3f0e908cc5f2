"""The tables for `sealed` and `paper`."""

import sys

from inputs import Inputs
from measure import check, heading, measure, row


def baseline(inputs: Inputs) -> None:
    edges, script = inputs.random_case(30), inputs.script("paper_model.py")
    theirs = measure(*script, "baseline", edges) if script else None
    heading("`random30`", "Seconds", "The baseline's", "Gain")
    for protocol in ["paper", "sealed"]:
        for command in ["run", "simulate"]:
            ours = measure(inputs.blindfix, command, edges, "--protocol", protocol, "--json")
            ((leader, value),) = ours.result()["estimates"].items()
            if protocol == "sealed":
                check({leader: value}, {leader: inputs.optimum(edges)[leader]})
            elif theirs and f"leader {value[0]:.9f} " not in theirs.output:
                sys.exit(f"the baseline disagrees: {theirs.output}")
            beside = ["", ""]
            if theirs:
                beside = [f"{theirs.seconds:.1f}", f"{theirs.seconds / ours.seconds:.0f}"]
            row(f"`{command} --protocol {protocol}`", f"{ours.seconds:.2f}", *beside)


def shapes(inputs: Inputs) -> None:
    heading("`sealed`, 36 agents", "Key", "Steps", "Rounds", "Seconds", "`direct`, seconds")
    cases = [(shape, 2048) for shape in ["random", "geometric", "grid", "ring", "path"]]
    for shape, bits in [*cases, ("grid", 3072), ("grid", 4096)]:
        edges = inputs.generate(shape, 36)
        command = [inputs.blindfix, "run", edges, "--reveal", "all", "--json"]
        run = measure(*command, "--protocol", "sealed", "--key-bits", bits)
        direct = measure(*command, "--protocol", "direct")
        for each in [run, direct]:
            check(each.result()["estimates"], inputs.optimum(edges))
        steps, rounds = run.result()["steps"], run.result()["rounds"]
        row(shape, bits, steps, rounds, f"{run.seconds:.1f}", f"{direct.seconds:.2f}")


def study(inputs: Inputs) -> None:
    run = measure(inputs.blindfix, "study")
    print(f"\n{run.output}\nThe study took {run.seconds:.0f} s.", flush=True)
