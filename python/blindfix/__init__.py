"""Private distributed least-squares estimation from noisy differences.

>>> rows = [("a", "b", 1.0, 0.1), ("b", "c", 2.0, 0.1), ("a", "c", 3.3, 0.1)]
>>> round(run(rows, anchors={"a": 10}, reveal="all").estimates["b"][0], 4)
11.1

Each function but `track_frame` runs the `blindfix` command of its name, and takes that command's
options as keywords. `blindfix.owner` connects a program to its own agent's daemon.
"""

from ._commands import adjust, launch, plan, run, simulate, track
from ._errors import Error, InputError, InputWarning, RunError
from ._frames import track_frame
from ._results import Epoch, Finding, Fit, Plan, Result

__all__ = [
    "Epoch",
    "Error",
    "Finding",
    "Fit",
    "InputError",
    "InputWarning",
    "Plan",
    "Result",
    "RunError",
    "adjust",
    "launch",
    "plan",
    "run",
    "simulate",
    "track",
    "track_frame",
]
