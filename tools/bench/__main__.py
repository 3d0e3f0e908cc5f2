"""Measures the figures in docs/performance.md, and prints them as Markdown tables."""

import argparse
import tempfile
from collections.abc import Callable
from pathlib import Path

import direct
import iterative
import tracking
from inputs import Inputs

PARTS: list[Callable[[Inputs], None]] = [
    iterative.headline,
    iterative.release,
    iterative.kernels,
    iterative.scaling,
    iterative.shapes,
    direct.direct,
    direct.growth,
    tracking.tracking,
    tracking.delay,
    iterative.planner,
    iterative.study,
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("blindfix", type=Path, help="the executable, from a release build")
    parser.add_argument("released", type=Path, help="the same from commit 16a5b5e")
    parser.add_argument("--only", nargs="+", choices=[part.__name__ for part in PARTS])
    parser.add_argument("--reference", type=Path, help="the folder of yardsticks and networks")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        inputs = Inputs(arguments.blindfix, arguments.released, Path(folder), arguments.reference)
        for part in PARTS:
            if not arguments.only or part.__name__ in arguments.only:
                part(inputs)


if __name__ == "__main__":
    main()
