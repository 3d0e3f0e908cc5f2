"""Dictionaries of columns, lists in cells, and an index of anchors."""

import io
import re
import traceback
from typing import Any

import numpy
import pandas
import pytest

import blindfix
from blindfix._headings import Headings
from support import REPOSITORY, SOLUTION, TRIANGLE, near

COLUMNS: dict[str, Any] = {"from": list("aba"), "to": list("bcc"), "value": [1, 2, 3.3]}
FRAME = pandas.DataFrame(COLUMNS)
MATRIX = [[0.04, 0.01], [0.01, 0.09]]
STAR: dict[str, Any] = {"from": ["a", "a"], "to": ["b", "c"]}
PLANE = [(1, 2, [1, 2]), (2, 3, [1, 2])]
SECRET = 7.654321


def in_every_form(columns: dict[str, Any]) -> list[Any]:
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return [columns, rows, pandas.DataFrame(rows)]


def assert_star(result: blindfix.Result, first: Any, second: Any) -> None:
    assert result.estimates == near({"a": [0, 0], "b": [1, 2], "c": [3, 4]})
    assert numpy.allclose(result.covariance["b"], first)
    assert numpy.allclose(result.covariance["c"], second)


@pytest.mark.parametrize(
    "readings",
    [
        COLUMNS,
        {**COLUMNS, "sigma": 0.1},
        {heading: iter(cells) for heading, cells in COLUMNS.items()},
        {heading: numpy.array(cells) for heading, cells in COLUMNS.items()},
        {**COLUMNS, "value": numpy.array([[1], [2], [3.3]])},
        FRAME.to_dict(),
        FRAME.iloc[::-1].to_dict("series"),
    ],
)
def test_readings_as_columns(readings: Any) -> None:
    assert blindfix.adjust(readings, {"a": 10}).estimates == near(SOLUTION)


def test_a_log_and_its_anchors_as_columns() -> None:
    log = {"epoch": [1, 2], "from": "a", "to": "b", "value": numpy.array([[1, 2], [3, 4]])}
    anchors = {"epoch": [1, 2], "agent": ["a", "a"], "value": [[0, 0], [10, 20]]}
    epochs = blindfix.track(log, anchors, leader="b")
    assert [epoch.estimates for epoch in epochs] == [near({"b": [1, 2]}), near({"b": [13, 24]})]


@pytest.mark.parametrize(
    ("anchors", "options"),
    [
        ({"agent": ["a"], "value": [10]}, {}),
        ({"agent": "a", "value": [10]}, {}),
        ({"Point ID": iter("a"), "height": 10}, {}),
        ({"bench": ["a"], "known": [10]}, {"columns": {"agent": "bench", "value": "known"}}),
        (pandas.DataFrame({"agent": ["a"], "value": [10]}).to_dict(), {}),
        (pandas.DataFrame({"value": [10]}, index=["a"]), {}),
        (pandas.DataFrame({"value": [10], "remark": ["old"]}, index=["a"]), {}),
        # Beside a column of names, any unnamed index is ignored.
        (pandas.DataFrame({"agent": ["a"], "value": [10]}), {}),
        (pandas.DataFrame({"BM no.": ["a"], "value": [10]}, index=["b"]), {}),
        (pandas.DataFrame({"anchor": ["a"], "value": [10]}, index=["b"]), {}),
        (pandas.DataFrame({"p, q": ["a"], "value": [10]}, index=["b"]), {"columns": "name=P, Q"}),
    ],
)
def test_anchors_as_columns_or_by_their_index(anchors: Any, options: Any) -> None:
    assert blindfix.adjust(TRIANGLE, anchors, **options).estimates == near(SOLUTION)


@pytest.mark.parametrize(
    "anchors",
    [
        {"agent": [1], "x": [10], "y": [20]},
        {"agent": ["1", "3"], "x": [10, 12], "y": [20, 24]},
        {"id": numpy.array([1.0, 3.0]), "position": numpy.array([[10, 20], [12, 24]])},
        pandas.DataFrame({"x": [10, 12], "y": [20, 24], "sigma": 0}, index=[1, 3]),
        pandas.DataFrame({"value": {1: [10, None], 3: [None, 24]}}),
        pandas.DataFrame({"x": [10], "y": [20]}, index=range(1, 2)).rename_axis("agent"),
    ],
)
def test_anchors_whose_names_are_numbers(anchors: Any) -> None:
    expected = {"1": [10.0, 20.0], "2": [11.0, 22.0], "3": [12.0, 24.0]}
    assert blindfix.adjust(PLANE, anchors).estimates == near(expected)


@pytest.mark.parametrize("is_file", [False, True])
@pytest.mark.parametrize("value", [[1, 2], ["1,0", "2e0"], [1, None]])
def test_points_may_be_called_as_headings(is_file: bool, value: list[Any]) -> None:
    # The points 1 and 2 exist too, so either meaning would find its anchors.
    rows = [("agent", "x", 2, 2), ("x", 1, 1, 1), (1, 2, 1, 1)]
    frame = pandas.DataFrame(rows, columns=["from", "to", "dx", "dy"])
    readings = io.StringIO(frame.to_csv(index=False)) if is_file else frame
    result = blindfix.adjust(readings, {"agent": iter(value), "x": [3, 4]})
    assert result.estimates == near({"agent": [1, 2], "x": [3, 4], "1": [4, 5], "2": [5, 6]})


def test_a_dictionary_that_may_be_either_is_by_name() -> None:
    with pytest.warns(blindfix.InputWarning) as caught:
        result = blindfix.adjust(io.StringIO("from,to,value\n1,2,4\n"), {"id": [1], "value": [9]})
    assert 'the anchor "id" has no edge' in str(caught[0].message)
    assert result.estimates == near({"1": [-2], "2": [2]})


@pytest.mark.parametrize(
    ("accuracy", "first", "second"),
    [
        ({"sigma": [0.5, [0.1, 0.2]]}, numpy.eye(2) / 4, numpy.diag([0.01, 0.04])),
        ({"Std Dev": [(0.1, 0.2), MATRIX]}, numpy.diag([0.01, 0.04]), MATRIX),
        ({"cov": numpy.array([MATRIX, numpy.eye(2)])}, MATRIX, numpy.eye(2)),
        ({"sigma": [9, 1], "covariance": [pandas.DataFrame(MATRIX), None]}, MATRIX, numpy.eye(2)),
        ({"sigma": [None, [1, 2]], "cov": [MATRIX, None]}, MATRIX, numpy.diag([1, 4])),
    ],
)
@pytest.mark.parametrize(
    "value",
    [
        {"value": [[1, 2], numpy.array([3, 4])]},
        {"offset": [(1, 2), pandas.Series([3, 4])]},
        {"dy": [2, 4], "dx": [1, 3]},
        {"value": [[1, 2], None], "dx": [1, 3], "dy": [None, 4]},
    ],
)
def test_lists_in_cells(value: Any, accuracy: Any, first: Any, second: Any) -> None:
    for readings in in_every_form(STAR | value | accuracy):
        assert_star(blindfix.adjust(readings, {"a": [0, 0]}), first, second)


@pytest.mark.parametrize(
    ("value", "sigma", "columns"),
    [
        ("value (mm)", "Sigma [cm]", None),
        ("delta_mm", "cov (cm²)", None),
        ("baseline (mm)", "C (cm)", {"value": "baseline", "sigma": "C"}),
        ("vector_millimetre", "q in cm", "value=vector_millimetre,sigma=q in cm"),
    ],
)
def test_lists_keep_the_unit_of_their_heading(value: str, sigma: str, columns: Any) -> None:
    cells = {value: [[1000, 2000], [3000, 4000]], sigma: numpy.array([MATRIX, MATRIX]) * 1e4}
    result = blindfix.adjust(STAR | cells, {"a": [0, 0]}, columns=columns, unit="m")
    assert_star(result, MATRIX, MATRIX)


def test_one_mapping_serves_lists_in_both_tables() -> None:
    readings = STAR | {"m": [[1, 2], [3, 4]], "s": [0.5, [0.1, 0.2]]}
    anchors = {"agent": ["a"], "m": [[0, 0]], "s": [[1, 2]]}
    result = blindfix.adjust(readings, anchors, columns={"value": "m", "sigma": "s"}, unit="mm")
    assert_star(result, numpy.diag([1.25, 4.25]), numpy.diag([1.01, 4.04]))


def test_lists_that_were_ignored_stay_ignored() -> None:
    lists = [[5, 6], [7, 8, 9]]
    readings = STAR | {"dx": [1, 3], "dy": [2, 4], "sigma": [1, 1]}
    readings |= dict.fromkeys(["tags", "observed", "error", "covariance"], lists)
    anchors = [{"agent": "a", "x": 0, "y": 0, "position": [5, 6]}]
    for form in in_every_form(readings):
        assert_star(blindfix.adjust(form, anchors), numpy.eye(2), numpy.eye(2))


def test_a_mapping_overrules_lists() -> None:
    readings = STAR | {"p": [1, 3], "q": [2, 4], "value": [[5, 6, 7]] * 2, "cov": [MATRIX] * 2}
    for mapping in ("sigma=w", "sigma_x=w,sigma_y=w,ignore=cov"):
        result = blindfix.adjust(readings | {"w": 1}, {"a": [0, 0]}, columns=f"x=p,y=q,{mapping}")
        assert_star(result, numpy.eye(2), numpy.eye(2))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"from": "a", "to": "b", "value": SECRET}, "single row in a list"),
        ({"value": [SECRET]}, "'value' has 1 rows, but 'from' has 2"),
        ({"value": {SECRET, 1}}, "set"),
        ({"value": [{SECRET, 1}, {2, 3}]}, "set"),
        ({"to": pandas.Series(["b", "c"]), "value": pandas.Series([SECRET, 1])[::-1]}, "index"),
        ({"value": [[SECRET, 1], [1, 2, 3]]}, "3 axes in row 2"),
        ({"value": [[SECRET, 1], SECRET]}, "in row 2"),
        ({"value": [[SECRET, 1], None]}, "line 3"),
        ({"value": [[SECRET, 1], [SECRET, None]]}, "line 3"),
        ({"value": [[SECRET] * 4, []]}, "4 axes"),
        ({"value": [[[SECRET, 1]], [[1, 2]]]}, "list within"),
        ({"value": [{"x": SECRET}, {"x": 1}]}, "dictionary"),
        ({"value": [[SECRET, 1], [1, 2]], "dx": [1, 1]}, "row 1, 'value' and 'dx' differ"),
        ({"dx": [[SECRET], (SECRET,)], "dy": [1, 2]}, "not a number"),
        ({"value": [SECRET, 1], "sigma": [[1, 2], 1]}, "row 1 needs"),
        ({"dx": [SECRET, 1], "dy": [1, 2], "sigma": [1, [1, 2, 3]]}, "row 2 needs"),
        ({"dN": [SECRET, 1], "dE": [1, 2], "sigma": [[1, 2], [1, 2]]}, "order x, y, z"),
        ({"value": [[SECRET, 1]] * 2, "cov": [MATRIX, [1, 2]]}, "row 2 .* not a matrix"),
        ({"value": [[SECRET, 1]] * 2, "cov": [MATRIX, 1]}, "row 2 .* not a matrix"),
        ({"value": [[SECRET, 1]] * 2, "cov": [MATRIX, [[1, 0.5], [0, 1]]]}, "not symmetric"),
        ({"value": [[SECRET, 1]] * 2, "cov": [MATRIX, None]}, "line 3"),
    ],
)
def test_bad_columns_are_refused_without_their_readings(columns: Any, message: str) -> None:
    with pytest.raises(blindfix.InputError, match=f"<readings>.*{message}") as refusal:
        blindfix.adjust(STAR | columns)
    assert "654321" not in "".join(traceback.format_exception(refusal.value))


@pytest.mark.parametrize(
    "anchors",
    [
        pandas.DataFrame({"value": [SECRET, 1]}),
        pandas.DataFrame({"value": [SECRET, 1]}).iloc[1:],
        pandas.DataFrame({"value": [SECRET, 1], "pillar": [0, 1]}, index=[1, 0]),
        pandas.DataFrame({"value": [SECRET, 1], "sigma": 1}, index=[0, 0]),
        pandas.DataFrame({"value": [SECRET]}, index=pandas.to_datetime(["2030-01-01"])),
    ],
)
def test_row_numbers_do_not_become_names(anchors: Any) -> None:
    with pytest.raises(blindfix.InputError, match="<anchors>.*rename_axis"):
        blindfix.adjust([(0, 1, 1.0)], anchors)


def test_the_manuals_headings_are_known_here_too() -> None:
    manual = (REPOSITORY / "docs/input.md").read_text()
    for start, roles in [("`from`, `to`", ["from", "to"]), ("`agent`", ["agent"])]:
        [row] = re.findall(rf"(?m)^\| {start} \|(.*)", manual)
        found = [Headings(True).role(heading) for heading in re.findall("`(.*?)`", row)]
        assert found and found == roles * (len(found) // len(roles))
