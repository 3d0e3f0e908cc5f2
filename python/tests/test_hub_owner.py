"""Programs that feed their own daemons on a hub graph."""

import threading
import time
from contextlib import ExitStack
from typing import Any

import numpy
import pytest

import blindfix
from blindfix.owner import Daemon
from support import PERIOD, swarm


def test_times_accuracies_and_sightings_reach_the_hub(stack: ExitStack) -> None:
    swarm(stack, 2, a="--sigma 0.1", b="--send-accuracy", c="--sigma 0.1")
    a, b, c = (stack.enter_context(Daemon(f"{name}/owner.sock")) for name in "abc")
    sigmas: dict[str, Any] = {"a": numpy.array([[0.04, 0.01], [0.01, 0.09]]), "c": 0.3}
    given = {}
    for instant in b.instants():
        given[instant] = x = instant % 100
        a.put(anchor=[1, None], anchor_sigma=[0.5, 0], time=instant, sees="b")
        b.put({"a": [1 - x, 2], "c": [0, 0]}, [None, 5], instant, sigmas)
        update = b.latest()
        if update and update.estimate and update.time in given and update.uncounted:
            break
    assert update and update.epoch == round(update.time / PERIOD)
    assert update.estimate == pytest.approx([given[update.time], 5], abs=1e-6)
    assert numpy.allclose(numpy.array(update.covariance), numpy.diag([0.29, 0]))
    assert list(update.uncounted) == ["c"]
    assert update.fit and update.fit.verdict == "unchecked"
    assert ("b", "a", True) in [(own.from_, own.to, own.unchecked) for own in update.fit.residuals]
    for instant in b.instants():
        b.put({"c": [0, 0]}, time=instant, sigma=0.3)
        c.put(sees=["a"])
        if (told := c.latest()) and told.measured_by:
            break
    assert told and told.measured_by == {"b": False}

    bad: list[tuple[dict[str, Any], str]] = [
        ({}, "has no accuracy"),
        ({"sigma": [[1, 0]]}, "a row and a column"),
        ({"sigma": [1, 1, 1]}, "another number of axes"),
        ({"sigma": 1, "time": time.time() * 1000}, "seconds since 1970"),
        ({"sigma": 1, "time": float("nan")}, "seconds since 1970"),
    ]
    for extra, cause in bad:
        with pytest.raises(blindfix.InputError, match=cause):
            b.put({"a": [0, 0]}, **extra)
    threading.Timer(PERIOD, b.close).start()
    assert all(instant > update.time for instant in b.instants())


def test_a_program_for_a_mesh_graph_works_unchanged(stack: ExitStack) -> None:
    swarm(stack, 1, a="--sigma 0.1 --seen-by b", b="--sigma 0.1")
    a, b = (stack.enter_context(Daemon(f"{name}/owner.sock")) for name in "ab")
    a.put(anchor=10)
    for update in b:
        if update.estimate:
            break
        b.put({"a": -1.0})
    assert update.estimate == pytest.approx([11], abs=1e-6)
