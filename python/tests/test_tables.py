"""Every form of table means the same, and any name survives."""

import io
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy
import pandas
import pytest

import blindfix
from support import SOLUTION, TRIANGLE, near

HEADINGS = ["from", "to", "value", "sigma"]
CSV = "from,to,value,sigma\na,b,1,0.1\nb,c,2,0.1\na,c,3.3,0.1\n"
FRAME = pandas.DataFrame(TRIANGLE, columns=HEADINGS)


def solve(readings: Any, anchors: Any = None, **options: Any) -> blindfix.Result:
    return blindfix.simulate(readings, anchors, plain=True, reveal="all", **options)


@pytest.mark.parametrize(
    "readings",
    [
        iter(TRIANGLE),
        [row[:3] for row in TRIANGLE],
        [dict(zip(HEADINGS, row, strict=True)) for row in TRIANGLE],
        [("a", "b", Fraction(1)), ("b", "c", numpy.array([2])), ("a", "c", Decimal("3.3"))],
        numpy.array(TRIANGLE, dtype=object),
        io.StringIO(CSV),
        FRAME,
        FRAME.set_index(["from", "to"]),
        FRAME.convert_dtypes().iloc[::-1, ::-1],
    ],
)
def test_readings_in_any_form(readings: Any) -> None:
    assert solve(readings, {"a": 10}).estimates == near(SOLUTION)


@pytest.mark.parametrize(
    "anchors",
    [
        {"a": [numpy.float32(10)]},
        [("a", 10)],
        pandas.Series({"a": 10}),
        pandas.DataFrame({"agent": ["a"], "value": [10]}).set_index("agent"),
    ],
)
def test_anchors_in_any_form(anchors: Any) -> None:
    assert solve(TRIANGLE, anchors).estimates == near(SOLUTION)


def test_no_anchors_in_any_form() -> None:
    assert solve(TRIANGLE, {}).estimates["a"] == pytest.approx([-4.3 / 3], abs=1e-6)


def test_a_path_is_never_an_option() -> None:
    Path("--edges").write_text(CSV)
    Path("-").write_text("agent,value\na,10\n")
    assert solve("--edges", Path("-")).estimates == near(SOLUTION)


def test_any_name_survives() -> None:
    names = ["--json", "# b", "#c", 'd "e", f;g|h', "007", "=1+1", "'x", "東京", "e\u0301"]
    names += [" padded ", "no\u00a0break", "from", "NaN", "<b>", "sep=;", "total"]
    rows = [("hub", name, float(place)) for place, name in enumerate(names)]
    expected = {name: [value] for _, name, value in rows} | {"hub": [0.0]}
    with pytest.warns(blindfix.InputWarning, match='"NaN"'):
        result = solve(rows, {"hub": 0}, leader="--json")
    assert result.leader == "--json" and result.estimates == near(expected)
    assert "<td>&lt;b&gt;</td>" in result._repr_html_()


def test_accuracies_in_any_form() -> None:
    covariance = numpy.array([[0.04, 0.01], [0.01, 0.09]])
    rows = [("a", "b", [1, 2], covariance), ("a", "c", [3, 4], [0.1, 0.2]), ("a", "d", [5, 6], 0.5)]
    anchors = [("a", [10, None]), ("d", [None, 0], 0.0)]
    result = blindfix.simulate(rows, anchors, protocol="direct", reveal="all")
    assert result.estimates == near({"a": [10, -6], "b": [11, -4], "c": [13, -2], "d": [15, 0]})
    for name, expected in [("b", covariance), ("c", numpy.diag([0.01, 0.04]))]:
        assert numpy.allclose(result.covariance[name], expected + numpy.diag([0, 0.25]))


def test_whole_numbers_in_a_frame_stay_names() -> None:
    frame = pandas.DataFrame({"from": [1, 2], "to": [2, 3], "value": [0.5, 1.234]})
    assert solve(frame, {1: 0}).estimates == near({"1": [0], "2": [0.5], "3": [1.734]})


def in_every_form(rows: list[Any], headings: list[str]) -> list[Any]:
    dictionaries = [dict(zip(headings, row, strict=True)) for row in rows]
    frame = pandas.DataFrame(rows, columns=headings, dtype=object)
    return [rows, dictionaries, frame, frame.infer_objects(), frame.to_numpy()]


@pytest.mark.parametrize("one", [1.0, numpy.float32(1), Decimal("1.0"), numpy.array(1.0)])
def test_a_whole_float_names_the_same_agent_as_the_integer(one: Any) -> None:
    rows = [(one, 2, 2.0), (2.0, 3.5, 1.234), (1, 3.5, 3.234)]
    for readings in in_every_form(rows, HEADINGS[:3]):
        result = solve(readings, [(one, 0.0)], leader=2.0)
        assert result.estimates == near({"1": [0], "2": [2], "3.5": [3.234]})
        assert result.leader == "2"


@pytest.mark.parametrize(
    "gap",
    [
        float("nan"),
        numpy.float32("nan"),
        Decimal("NaN"),
        pandas.NA,
        pandas.NaT,
        numpy.datetime64("NaT", "s"),
        numpy.ma.masked,
    ],
)
def test_a_missing_value_is_an_empty_cell(gap: Any) -> None:
    for readings in in_every_form([("a", "b", 1), ("b", gap, 2)], HEADINGS[:3]):
        with pytest.raises(blindfix.InputError, match="<readings>.*3"):
            solve(readings)
    result = solve([("a", "b", [1, 2])], {"a": [10, gap], "b": [gap, 0]})
    assert result.estimates == near({"a": [10, -2], "b": [11, 0]})


@pytest.mark.parametrize("labels", [None, ["x", "y"], [1, 2]])
def test_a_frame_as_a_covariance_gives_its_numbers(labels: Any) -> None:
    covariance = pandas.DataFrame([[0.04, 0.01], [0.01, 0.09]], index=labels, columns=labels)
    result = solve([("a", "b", [1, 2], covariance)], {"a": [0, 0]}, protocol="direct")
    assert numpy.allclose(result.covariance["b"], covariance)


def test_a_table_larger_than_a_pipe_arrives_whole() -> None:
    rows = [("a", "b", float(half), 1.0) for half in (0, 1) for _ in range(5000)]
    assert solve(rows, {"a": 0}).estimates["b"] == pytest.approx([0.5], abs=1e-6)


@pytest.mark.parametrize(
    ("readings", "message"),
    [
        ([("a", "b")], "row 1 is not"),
        ([("a", "b", 1, 2, 0.1)], r"\[x, y\]"),
        (["abc"], "row 1 is not"),
        ([("a", "b", [1, 2, 3, 4])], "4 axes"),
        ([("a", "b", [1, 2], [0.1])], "one for each axis"),
        ([("a", "b", [1, 2], [[1, 0.5], [0, 1]])], "not symmetric"),
        ([("a", "b", [1, 2], [[1, None], [0.5, 1]])], "not symmetric"),
        ([("a", "b", [1, 2], [[1, "x"], ["x", 1]])], "not all numbers"),
        ([("a", "b", {0: 1.5, 1: 2.5})], "dictionary"),
        ([("a", "b", pandas.DataFrame([[1.5, 2.5]]))], "<readings>"),
        ([("a", "b", float("inf"))], "<readings>"),
        ([("a", "b", float("nan"))], "<readings>"),
        ([("a", "b", 1), ("b", "c", [1, 2])], "<readings>"),
        ([("a", None, 1)], "<readings>"),
        ([("a", "\ud800", 1)], "Unicode"),
        (pandas.DataFrame({"from": ["a"], "to": [numpy.nan], "value": [1]}), "<readings>"),
        ([], "<readings>"),
        (CSV, "StringIO"),
        (7, "not int"),
        ("absent.csv", "absent.csv"),
    ],
)
def test_a_bad_table_is_refused(readings: Any, message: str) -> None:
    with pytest.raises(blindfix.InputError, match=message):
        solve(readings)
