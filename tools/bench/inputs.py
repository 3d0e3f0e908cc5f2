"""What the benchmarks run: the executables, the networks and the yardsticks."""

import re
import sys
from dataclasses import dataclass, field
from pathlib import Path

from measure import measure

CASE_FILES = ["edges.csv", "anchors.csv"]
MPYC_TIMES = re.compile(r"([\d.]+) s wall, .* ([\d.]+) s after the last party connected")


@dataclass
class Mpyc:
    """Seconds that MPyC takes on one network."""

    cold: float
    connected: float


@dataclass
class Inputs:
    blindfix: Path
    folder: Path
    reference: Path | None
    mpyc_runs: dict[Path, Mpyc] = field(default_factory=dict)

    def generate(self, shape: str, agents: int, *options: object) -> Path:
        path = self.folder / ("-".join(map(str, [shape, agents, *options])) + ".csv")
        if not path.exists():
            measure(self.blindfix, "generate", shape, "--agents", agents, *options, "--out", path)
        return path

    def random(self, agents: int, degree: int) -> Path:
        return self.generate("random", agents, "--edge-probability", degree / (agents - 1))

    def case(self, name: str) -> list[object]:
        """The arguments that name a reference network; none without the reference folder."""
        if not self.reference:
            return []
        edges, anchors = (self.reference / "cases" / name / file for file in CASE_FILES)
        return [edges, "--anchors", anchors] if anchors.exists() else [edges]

    def random_case(self, agents: int) -> Path:
        """The reference's random network of 30 or 100, or else a similar one."""
        if not self.reference:
            return self.random(agents, 2 * agents // 5)
        return self.reference / "cases" / f"random{agents}" / "edges.csv"

    def optimum(self, *network: object) -> dict[str, list[float]]:
        """By the adjustment in the clear."""
        return dict(measure(self.blindfix, "adjust", *network, "--json").result()["estimates"])

    def script(self, name: str) -> list[object]:
        """The command for one of the reference's scripts; empty without the reference folder."""
        return [sys.executable, self.reference / "reference" / name] if self.reference else []

    def mpyc(self, edges: Path) -> Mpyc | None:
        """Measured once for each network, since that can take minutes."""
        script = self.script("mpyc_peer.py")
        if script and edges not in self.mpyc_runs:
            output = measure(*script, edges, "--tls").output
            times = MPYC_TIMES.search(output) or sys.exit(f"MPyC gave no times: {output}")
            self.mpyc_runs[edges] = Mpyc(cold=float(times[1]), connected=float(times[2]))
        return self.mpyc_runs.get(edges)
