"""Frames of the estimates, of the residuals and of a track."""

import dataclasses
import io
import json
import pickle
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy
import pandas
import pytest
from pandas.testing import assert_frame_equal

import blindfix
from support import REPOSITORY, TRIANGLE, run_python

NAN = float("nan")
NUMBERED = [(1, 2, 1.0, 0.1), (2, 3, 2.0, 0.1), (1, 3, 3.3, 0.1)]
FRAME = pandas.DataFrame(NUMBERED, columns=["from", "to", "value", "sigma"])
# Five points, each at its number, and the first reading is 5 too long.
BLUNDER = [(a, b, b - a + 5 * (a + b == 1), 0.1) for b in range(5) for a in range(b)]


def assert_columns(frame: pandas.DataFrame, **expected: list[Any]) -> None:
    for heading, cells in expected.items():
        assert frame[heading].tolist() == pytest.approx(cells, abs=2e-6, nan_ok=True), heading


def test_the_default_frame_is_as_released() -> None:
    expected = pandas.DataFrame(
        {"value": [10, 11.1, 13.2], "std_dev": numpy.sqrt([0, 0.02 / 3, 0.02 / 3])},
        index=pandas.Index(["1", "2", "3"], name="agent"),
    )
    result = blindfix.adjust(NUMBERED, {1: 10})
    assert_frame_equal(result.to_frame(), expected)
    assert_frame_equal(result.to_frame(covariance=True), expected.assign(cxx=expected.std_dev**2))


@pytest.mark.parametrize("axes", [2, 3])
def test_the_covariances_are_those_of_the_csv(axes: int) -> None:
    matrix = numpy.array([[4, 1, 2], [1, 9, 3], [2, 3, 16]])[:axes, :axes]
    rows = [("a", "b", [1, 2, 3][:axes], matrix)]
    frame = blindfix.adjust(rows, {"a": [0] * axes}, output="out.csv").to_frame(covariance=True)
    assert_frame_equal(frame, pandas.read_csv("out.csv", index_col=0).drop(columns="precision"))
    assert frame.iloc[1, axes + 1 :].tolist() == pytest.approx(matrix[numpy.triu_indices(axes)])


@pytest.mark.parametrize(
    ("readings", "options"),
    [
        (NUMBERED, {}),
        (numpy.array(NUMBERED), {}),
        (FRAME.astype({"from": "uint8", "to": "Int32"}), {}),
        (FRAME.astype({"to": "category"}).set_index("from"), {}),
        (FRAME.reindex(range(4)).dropna(), {}),
        ({heading: FRAME[heading].to_numpy() for heading in FRAME}, {}),
        (FRAME.rename(columns={"from": "i", "to": "j"}), {"columns": "from=i,to=j"}),
        (io.StringIO(FRAME.to_csv(index=False)), {}),
        ("whole.csv", {}),
        (Path("floats.csv"), {}),
    ],
)
def test_integer_names_join_to_integers(readings: Any, options: Any) -> None:
    FRAME.to_csv("whole.csv", index=False)
    FRAME.astype(float).to_csv("floats.csv", index=False)
    result = blindfix.adjust(readings, **options)
    frame = result.to_frame(keep_types=True)
    assert (str(frame.index.dtype), frame.index.name) == ("int64", "agent")
    joined = pandas.DataFrame({"point": [3, 1]}).join(frame, on="point")
    assert_columns(joined, value=[3.2 - 4.3 / 3, -4.3 / 3])
    residuals = FRAME.merge(result.residuals_frame(keep_types=True), on=["from", "to"])
    assert_columns(residuals, value=[1, 2, 3.3], observed=[1, 2, 3.3])


@pytest.mark.parametrize(
    "names",
    [
        ["1", "2", "3"],
        [1, "2", "BM"],
        ["007", 7.5, " padded "],
        [(0, 0), (0, 1), (1, 1)],
        [2**53 + 1, 2**70, -1],
        [uuid.UUID(int=number) for number in range(3)],
        list(pandas.date_range("2030-01-01", periods=3)),
    ],
)
@pytest.mark.parametrize("ends", [("from", "to"), ("Source ID", "stn_to")])
def test_any_name_comes_back_as_it_was_given(names: list[Any], ends: tuple[str, str]) -> None:
    # The values spell the same as some names, and must not lend them their type.
    result = blindfix.adjust({"value": [1, 2], ends[0]: names[:2], ends[1]: names[1:]})
    frame = pickle.loads(pickle.dumps(result)).to_frame(keep_types=True)
    assert frame.index.nlevels == 1 and frame.index.tolist() == names
    assert_columns(frame, value=[-4 / 3, -1 / 3, 5 / 3])
    assert result.residuals_frame(keep_types=True)["to"].tolist() == names[1:]
    assert json.loads(json.dumps(dataclasses.asdict(result)))["estimates"] == result.estimates


@pytest.mark.filterwarnings("ignore::blindfix.InputWarning")
@pytest.mark.parametrize("other", ["BM", "007", "1.0", "1.5"])
def test_a_files_names_stay_text_unless_all_are_distinct_integers(other: str) -> None:
    table = io.StringIO(f"from,to,value\n1,2,1\n2,{other},1\n")
    result = blindfix.simulate(table, {1: 0}, plain=True, leader="2")
    assert result.to_frame(keep_types=True).index.tolist() == ["2"]


def test_the_residuals_of_a_triangle() -> None:
    result = blindfix.adjust([*TRIANGLE, ("c", "d", 4.0, 0.1)], [("a", 10, 0.5)])
    expected = {
        "from": ["a", "b", "a", "c", "a"],
        "to": ["b", "c", "c", "d", "a"],
        "kind": ["reading"] * 4 + ["anchor"],
        "line": pandas.array([2, 3, 4, 5, 2], dtype="Int64"),
        "observed": [1, 2, 3.3, 4, 10],
        "adjusted": [1.1, 2.1, 3.2, 4, 10],
        "residual": [0.1, 0.1, -0.1, 0, 0],
        "statistic": [3.0, 3, 3, 0, 0],
        "degrees_of_freedom": [1, 1, 1, 0, 0],
        "unchecked": [False, False, False, True, True],
        "suspect": False,
        "rejected": False,
    }
    frame = result.residuals_frame().drop(columns="redundancy")
    assert_frame_equal(frame, pandas.DataFrame(expected))


def test_the_residuals_have_their_redundancy() -> None:
    frame = blindfix.adjust([*TRIANGLE, ("c", "d", 4.0, 0.1)]).residuals_frame()
    assert_columns(frame, redundancy=[1 / 3, 1 / 3, 1 / 3, 0])


@pytest.mark.filterwarnings("ignore::blindfix.InputWarning")
def test_suspect_and_rejected_readings_keep_their_rows() -> None:
    # The repeat has the blunder's ends, and is sound.
    rows = [*BLUNDER, (0, 1, 1, 0.1)]
    values = [row[2] for row in rows]
    kept = blindfix.adjust(rows)
    frame = kept.residuals_frame()
    assert kept.fit and set(frame.line[frame.suspect]) == {one.line for one in kept.fit.suspects}
    assert_columns(frame, observed=values, rejected=[False] * 11)
    assert frame.suspect[0] and frame.statistic.idxmax() == 0

    frame = blindfix.adjust(rows, reject_blunders=True).residuals_frame()
    assert_columns(frame, line=list(range(2, 13)), observed=values, residual=[-5] + [0] * 10)
    assert_columns(frame, rejected=[True] + [False] * 10, suspect=[False] * 11)


@pytest.mark.filterwarnings("ignore::blindfix.InputWarning")
def test_a_fixed_anchor_has_a_row_if_it_is_suspect() -> None:
    rows = [(a, b, b - a, sigma) for a, b, _, sigma in BLUNDER]
    frame = blindfix.adjust(rows, {0: 0, 3: 7, 4: 4}).residuals_frame(keep_types=True)
    moved = frame[(frame.kind == "fixed_anchor") & (frame.to == 3)]
    assert_columns(moved, line=[3], suspect=[True], adjusted=[7], residual=[NAN])


def test_an_axis_that_an_anchor_leaves_empty_is_not_observed() -> None:
    anchors = [("a", [10, None], 0.1), ("b", [11.3, 5], [0.1, 0])]
    frame = blindfix.adjust([("a", "b", [1, 2], 0.1)], anchors).residuals_frame()
    assert_columns(frame, observed_x=[1, 10, 11.3], observed_y=[2, NAN, 5])
    assert_columns(frame, adjusted_x=[1.1, 10.1, 11.2], adjusted_y=[2, 3, 5])
    assert_columns(frame, residual_x=[0.1, 0.1, -0.1], residual_y=[0, 0, 0])


def test_observed_values_need_both_ends() -> None:
    frame = blindfix.simulate(TRIANGLE, plain=True).residuals_frame()
    assert_columns(frame, observed=[NAN] * 3, adjusted=[NAN] * 3, residual=[0.1, 0.1, -0.1])


def test_observed_values_come_from_the_optimum_and_not_a_coarse_estimate() -> None:
    result = blindfix.simulate(TRIANGLE, plain=True, reveal="all", tolerance=0.1)
    assert result.residuals_frame().observed.tolist() == pytest.approx([1, 2, 3.3], abs=1e-12)


def test_the_residuals_of_areas_give_the_readings() -> None:
    edges, anchors = (REPOSITORY / f"examples/firms/{name}.csv" for name in ("edges", "anchors"))
    frame, table = (
        blindfix.run(edges, anchors, areas="firm").residuals_frame(),
        pandas.read_csv(edges),
    )
    assert_columns(frame, **{f"observed_{axis}": table[f"d{axis}"].tolist() for axis in "xyz"})


def test_a_launcher_that_learns_only_suspects_lists_those() -> None:
    result = blindfix.adjust(TRIANGLE)
    suspect = blindfix.Finding("a", "b", 1600.0, None, {})
    fit = blindfix.Fit(300.0, 1, "plausible", [suspect], [], [])
    frame = dataclasses.replace(result, fit=fit, optimum={}).residuals_frame()
    assert_columns(frame, suspect=[True], statistic=[1600], adjusted=[1.1], observed=[NAN])
    assert frame.line.isna().all()

    empty = dataclasses.replace(result, fit=None).residuals_frame()
    assert empty.empty and list(empty) == list(frame) and empty.suspect.dtype == bool


def replay(first: Any, second: Any, **options: Any) -> Iterator[blindfix.Epoch]:
    log = [(first, *row) for row in NUMBERED] + [(second, 1, 2, 4.0, 0.1)]
    return blindfix.track(log, {1: 10}, reveal="all", **options)


def test_a_track_is_indexed_by_epoch_and_agent() -> None:
    epochs = list(replay(0.5, 1))
    frame = blindfix.track_frame(iter(epochs), covariance=True)
    assert frame.index.names == ["epoch", "agent"] and list(frame) == ["value", "std_dev", "cxx"]
    assert frame.index.tolist() == [(0.5, "1"), (0.5, "2"), (0.5, "3"), (1, "1"), (1, "2")]
    assert_columns(frame, value=[10, 11.1, 13.2, 10, 14], cxx=[0, 0.02 / 3, 0.02 / 3, 0, 0.01])
    assert_columns(epochs[0].residuals_frame(), observed=[1, 2, 3.3], adjusted=[1.1, 2.1, 3.2])

    failed = dataclasses.replace(epochs[0], epoch=0, estimates={}, fit=None, failure="no leader")
    assert_frame_equal(blindfix.track_frame([failed, *epochs], covariance=True), frame)
    nothing = blindfix.track_frame([], keep_types=True)
    assert nothing.shape == (0, 2) and nothing.index.names == ["epoch", "agent"]


@pytest.mark.parametrize(
    "times",
    [
        [1, 2],
        ["0.50", "1"],
        [1_900_000_000_000_000_001, 1_900_000_000_000_000_002],
        list(pandas.date_range("2030-01-01", periods=2, freq="500ms", tz="Europe/Paris")),
        list(numpy.array(["2030-01-01T00:00", "2030-01-01T00:01"], dtype="datetime64[s]")),
    ],
)
def test_a_track_keeps_the_types_of_its_epochs_and_names(times: list[Any]) -> None:
    frame = blindfix.track_frame(replay(*times), keep_types=True)
    wanted = pandas.DataFrame({"time": times, "point": 2})
    assert_columns(wanted.join(frame, on=["time", "point"]), value=[11.1, 14])


def test_instants_stay_numbers() -> None:
    frame = blindfix.track_frame(replay("0", "2", period=1, lag=0), keep_types=True)
    assert pandas.api.types.is_numeric_dtype(frame.index.get_level_values("epoch"))
    assert frame.value[2, 2] == pytest.approx(14)


def test_a_track_from_a_file_is_its_csv() -> None:
    log, anchors = (REPOSITORY / f"examples/moving/{name}.csv" for name in ("log", "anchors"))
    epochs = blindfix.track(log, anchors, reveal="all", epochs=3, output="out.csv")
    frame = blindfix.track_frame(epochs, keep_types=True)
    written = pandas.read_csv("out.csv", index_col=["epoch", "agent"])
    assert len(frame) == 19
    assert_frame_equal(frame, written[["x", "y", "std_dev"]])


def test_pandas_is_needed_only_for_frames() -> None:
    run_python(
        "-c",
        """
import sys
sys.modules.update(pandas=None, numpy=None)
import blindfix
result = blindfix.adjust({"from": [1], "to": [2], "value": [[3, 4]]}, {1: [0, 0]})
assert result.estimates["2"] == [3, 4]""",
    )
