"""Uses every public item of this release's Python package. It runs in a copy of `owners`, whose
daemons listen as `running.toml` says, and takes the folder `input` as its argument."""

import dataclasses
import io
import logging
import math
import sys
import warnings
from contextlib import closing
from pathlib import Path

import pandas

import blindfix
import blindfix.owner
from blindfix import Epoch, Error, Finding, Fit, InputError, InputWarning, Plan, Result, RunError
from blindfix.owner import Daemon, Update

INPUT = Path(sys.argv[1])
ROWS = [("a", "b", 1.0, 0.1), ("b", "c", 2.0, 0.1), ("a", "c", 3.3, 0.1)]


def near(value, expected):
    return math.isclose(value, expected, abs_tol=2e-6)


def raises(kind, call, *arguments, **options):
    try:
        call(*arguments, **options)
    except kind:
        return True
    return False


def names_and_fields():
    assert {"plan", "run", "simulate", "track", "Epoch", "Error", "Finding"} <= {*blindfix.__all__}
    assert {"Fit", "InputError", "InputWarning", "Plan", "Result", "RunError"} <= {*blindfix.__all__}
    assert {"Daemon", "Update"} <= {*blindfix.owner.__all__}
    assert issubclass(InputError, Error) and issubclass(InputError, ValueError)
    assert issubclass(RunError, Error) and issubclass(RunError, RuntimeError)
    assert issubclass(InputWarning, UserWarning)
    solution = "estimates std_dev covariance fit left_out seconds json"
    for kind, names in {
        Finding: "from_ to statistic residual json",
        Fit: "variance_factor degrees_of_freedom sigmas suspects rejected residuals",
        Result: solution + " protocol leader precision optimum private_fit notes",
        Epoch: solution + " epoch reasons failure origin_changed",
        Plan: "protocol leader steps rounds messages bytes json",
        Update: "run epoch time missed reason estimate covariance std_dev precision left_out",
    }.items():
        # A program's own tests may build these, by position or by keyword.
        built = kind(*names.split())
        assert built == kind(**{name: name for name in names.split()})
        assert raises(dataclasses.FrozenInstanceError, setattr, built, names.split()[0], None)
    assert Update("run", None, 0.0, 0).left_out == []


def tables():
    headings = ["from", "to", "value", "sigma"]
    frame = pandas.DataFrame(ROWS, columns=headings)
    frame.to_csv("rows.csv", index=False)
    Path("known.csv").write_text("agent,value\na,10\n")
    for readings, anchors in [
        (ROWS, {"a": 10}),
        ([dict(zip(headings, row)) for row in ROWS], [("a", 10, None)]),
        (frame, pandas.Series({"a": 10})),
        (io.StringIO(frame.to_csv(index=False)), Path("known.csv")),
        ("rows.csv", "known.csv"),
    ]:
        result = blindfix.simulate(readings=readings, anchors=anchors, plain=True, leader="b")
        assert near(result.estimates["b"][0], 11.1)
    rows = [(7, "b", [1, 2], [[0.04, 0.01], [0.01, 0.09]]), ("b", "c", [1, 1], [0.1, 0.2])]
    result = blindfix.simulate(rows, {7: [0, 0], "c": [2, None]}, reveal="all")
    assert result.protocol == "direct" and near(result.estimates["c"][1], 3)
    assert result.estimates["7"] == [0, 0]


def trials():
    result = blindfix.run(
        ROWS, {"a": 10}, leader="b", bound=16, protocol="direct", tolerance=1e-7, reveal="all",
        collusion=2, check=True, output="out.csv", report=Path("out.html"), patience=60, verbose=1,
    )
    assert isinstance(result, Result) and (result.protocol, result.leader) == ("direct", "b")
    assert near(result.estimates["c"][0], 13.2) and near(result.optimum["c"][0], 13.2)
    assert near(result.std_dev["b"] ** 2, 0.02 / 3) and near(result.covariance["b"][0][0], 0.02 / 3)
    assert result.precision["b"] == 1e-7 and result.left_out == [] and result.seconds > 0
    assert result.json["format"] == 1 and isinstance(result.notes, list)
    assert near(result.fit.variance_factor, 3) and result.private_fit.degrees_of_freedom == 1
    assert list(result.to_frame().columns) == ["value", "std_dev"]
    assert near(result.to_frame().loc["c", "value"], 13.2) and "<table>" in result._repr_html_()
    assert Path("out.csv").exists() and Path("out.html").exists()

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = blindfix.simulate(INPUT / "blunder.csv", plain=True, reject_blunders=True).fit
    assert any(warning.category is InputWarning for warning in caught)
    [blunder] = fit.rejected
    assert (fit.sigmas, fit.suspects, len(fit.residuals)) == ("plausible", [], 9)
    assert (blunder.from_, blunder.to, blunder.json["line"]) == ("a", "b", 2)
    assert blunder.statistic > 1000 and blunder.residual[0] < -1

    paper = blindfix.simulate(
        ROWS, protocol="paper", key_bits=2048, reset="hard", scale=10000, k_iter=8, rounds=2,
        alpha=0.003, stop_below=1e-12, plain=True, plot="out.svg",
    )
    assert (paper.json["scale"], paper.json["k_iter"], paper.precision) == (10000, 8, {})

    levels = [{"p": "a", "q": "b", "dh (m)": 1.5, "length": 4}]
    plan = blindfix.plan(
        levels, columns={"from": "p", "to": "q"}, unit="m", sigma_per_km=0.001, max_steps=1000
    )
    assert isinstance(plan, Plan) and (plan.protocol, plan.leader, plan.rounds) == ("sealed", "a", 1)
    assert min(plan.steps, plan.messages, plan.bytes) > 0 and "<table>" in plan._repr_html_()
    assert near(plan.json["leader_std_dev"], 0.001)
    assert blindfix.plan("graph.toml", protocol="direct").steps == 0
    assert raises(InputError, blindfix.plan, ROWS, leader="nobody")


def replay():
    log = [(0.5, *row) for row in ROWS] + [(1.5, "a", "b", 4.0, 0.1)]
    with closing(blindfix.track(log=log, anchors={"a": 10}, reveal="all")) as epochs:
        first, second = epochs
    assert isinstance(first, Epoch) and (first.epoch, second.epoch) == (0.5, 1.5)
    assert near(first.to_frame().loc["b", "value"], 11.1) and near(second.estimates["b"][0], 14)
    assert second.left_out == list(second.reasons) == ["c"]
    assert second.failure is None and second.origin_changed is False


def owner():
    assert raises(RunError, Daemon, "absent.sock", timeout=0.1)
    with Daemon(socket=Path("b/owner.sock"), timeout=120) as daemon:
        assert daemon.latest() is None and raises(InputError, daemon.put, {"z": [1, 2]})
        daemon.put(readings={"c": [2.68, -6.2], "d": (-3.97, 0.5)}, anchor=[11.3, 24])
        options = {"every": 30, "epochs": 1, "identity": "launcher", "reveal": "all"}
        [epoch] = blindfix.track("running.toml", **options)
        update = next(iter(daemon))
        assert (update.run, update.epoch, update.missed) == (epoch.json["run"], 1, 0)
        assert update.time > 1e9 and update.reason is None and update.left_out == []
        assert near(update.estimate[0], 11.234087) and near(update.covariance[1][1], 0.096148)
        assert near(update.std_dev, 0.310078) and update.precision == 1e-9
        assert daemon.latest(timeout=0.01) is None
    daemon.close()
    assert list(daemon) == []


logging.getLogger("blindfix").setLevel(logging.INFO)
for part in (names_and_fields, tables, trials, replay, owner):
    part()
