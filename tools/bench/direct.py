"""The table for `direct`."""

from inputs import Inputs
from measure import check, heading, measure, row


def growth(inputs: Inputs) -> None:
    heading(
        "Geometric network", "`direct`, seconds", "Daemon's MiB", "`hub`, seconds", "Daemon's MiB"
    )
    for agents in [100, 1000]:
        edges, cells = inputs.generate("geometric", agents), []
        for protocol in ["direct", "hub"]:
            options = ["--protocol", protocol, "--reveal", "all", "--json"]
            run = measure(inputs.blindfix, "run", edges, *options, watch_daemons=True)
            check(run.result()["estimates"], inputs.optimum(edges))
            cells += [f"{run.seconds:.1f}", run.memory()]
        row(f"`run`, {agents} agents", *cells)
