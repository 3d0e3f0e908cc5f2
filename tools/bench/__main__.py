"""Measures the figures in docs/performance.md, and prints them as Markdown tables."""

import argparse
import resource
import tempfile
from collections.abc import Callable
from pathlib import Path

import crowd
import direct
import hub
import iterative
import release
import survey
from inputs import Inputs

PARTS: list[Callable[[Inputs], None]] = [
    hub.epochs,
    hub.cold,
    hub.delay,
    hub.daemon,
    crowd.crowd,
    survey.survey,
    direct.growth,
    iterative.shapes,
    iterative.baseline,
    iterative.study,
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("blindfix", type=Path, help="the executable, from a release build")
    parser.add_argument("--only", nargs="+", choices=[part.__name__ for part in PARTS])
    parser.add_argument("--reference", type=Path, help="the folder of yardsticks and networks")
    parser.add_argument("--beside", type=Path, help="race another release's executable instead")
    arguments = parser.parse_args()
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    with tempfile.TemporaryDirectory() as folder:
        inputs = Inputs(arguments.blindfix, Path(folder), arguments.reference)
        if arguments.beside:
            return release.race(inputs, arguments.beside)
        for part in PARTS:
            if not arguments.only or part.__name__ in arguments.only:
                part(inputs)


if __name__ == "__main__":
    main()
