"""Replaying a log, and a program that feeds its own daemon."""

import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pandas
import pytest

import blindfix
from blindfix.owner import Daemon
from support import (
    REPOSITORY,
    SOLUTION,
    TRIANGLE,
    near,
    processes_here,
    run_python,
    wait_until,
)

BIN = Path(os.environ["BLINDFIX_BIN"])
NAMES = ("a", "b", "c")


def test_a_log_is_replayed_with_its_absences() -> None:
    log = [(0.5, *row) for row in TRIANGLE] + [(1.5, "a", "b", 4.0, 0.1)]
    first, second = blindfix.track(log, {"a": 10}, reveal="all")
    assert (first.epoch, first.estimates, first.left_out) == (0.5, near(SOLUTION), [])
    assert (second.epoch, second.estimates) == (1.5, near({"a": [10], "b": [14]}))
    assert second.left_out == list(second.reasons) == ["c"] and second.failure is None
    assert "Left out: c." in second._repr_html_()


def test_a_frame_may_be_indexed_by_time() -> None:
    times = pandas.date_range("2030-01-01", periods=2, freq="500ms", tz="UTC", name="epoch")
    frame = pandas.DataFrame({"from": "a", "to": "b", "value": [1.0, 2.0]}, index=times)
    epochs = list(blindfix.track(frame.iloc[::-1], {"a": 0}, leader="b"))
    assert [pandas.Timestamp(epoch.epoch) for epoch in epochs] == list(times)
    assert [epoch.estimates["b"][0] for epoch in epochs] == pytest.approx([1, 2], abs=1e-6)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_leaving_the_loop_stops_the_daemons() -> None:
    for _ in blindfix.track([(epoch, "a", "b", 1.0) for epoch in range(1000)], every=1):
        assert len(processes_here()) == 3
        break
    assert not processes_here()


@pytest.fixture
def daemons() -> Iterator[dict[str, "subprocess.Popen[bytes]"]]:
    """The triangle with a at 10, and no readings until a test puts some."""
    Path("edges.csv").write_text("from,to,value,sigma\na,b,1,0.1\nb,c,2,0.1\na,c,3,0.1\n")
    Path("anchors.csv").write_text("agent,value\na,10\n")
    options = "--anchors anchors.csv --bound 100 --allow-check --min-agents 2 --socket --out ."
    subprocess.run([BIN / "blindfix", "init", "edges.csv", *options.split()], check=True)
    with ExitStack() as stack:
        started = {}
        for name in NAMES:
            Path(f"agents/{name}/readings.csv").unlink()
            command = [str(BIN / "blindfix-agent"), "--config", f"agents/{name}/agent.toml"]
            started[name] = stack.enter_context(subprocess.Popen(command))
            stack.callback(started[name].kill)
        yield started


def connect(name: str) -> Daemon:
    return Daemon(f"agents/{name}/owner.sock", timeout=120)


def track(epochs: int) -> list[blindfix.Epoch]:
    return list(blindfix.track("graph.toml", every=2, epochs=epochs, reveal="all"))


@pytest.mark.filterwarnings("ignore::blindfix.InputWarning")
@pytest.mark.usefixtures("daemons")
def test_readings_go_in_and_estimates_come_out_once() -> None:
    with connect("a") as a, connect("b") as b, connect("c") as c:
        assert b.latest() is None
        a.put({"b": 1.0, "c": [3.3]}, anchor=20)
        c.put({"b": -2})
        first, second = track(2)
        assert first.time and second.time and 1e9 < first.time < second.time and not second.missed
        assert first.estimates == near({"a": [20], "b": [21.1], "c": [23.2]})

        updates = iter(b)
        fresh, stale = next(updates), next(updates)
        assert (fresh.epoch, fresh.estimate) == (first.epoch, first.estimates["b"])
        assert fresh.covariance and fresh.covariance[0] == pytest.approx([0.02 / 3])
        assert "estimate" not in repr(fresh)
        assert stale.epoch == second.epoch and stale.estimate is None and stale.reason

        wait_until(lambda: len(c._updates) == 2)
        newest = c.latest()
        assert newest and (newest.epoch, newest.missed) == (second.epoch, 1)
        assert c.latest(timeout=0.05) is None


@pytest.mark.filterwarnings("ignore::blindfix.InputWarning")
@pytest.mark.usefixtures("daemons")
@pytest.mark.parametrize(
    ("misclosure", "verdict", "suspects"), [(0.3, "passed", []), (3, "failed", ["b", "c"])]
)
def test_an_update_has_the_fit(misclosure: float, verdict: str, suspects: list[str]) -> None:
    with connect("a") as a, connect("c") as c:
        a.put({"b": 1.0, "c": 3 + misclosure})
        c.put({"b": -2})
        list(blindfix.track("graph.toml", every=100, epochs=1, reveal="all", check=True))
        fit = next(iter(a)).fit
        assert fit and (fit.verdict, fit.suspects, fit.degrees_of_freedom) == (verdict, suspects, 1)
        assert fit.variance_factor == pytest.approx(misclosure**2 / 0.03, abs=0.02)


@pytest.mark.usefixtures("daemons")
def test_a_bad_value_is_refused_at_that_call() -> None:
    bad: list[Any] = [
        {"z": 1},
        {"a": [1, 2]},
        {"a": float("nan")},
        {"a": 101},
        {"a": "1"},
        {"a": []},
    ]
    with connect("b") as b:
        for readings in bad:
            with pytest.raises(blindfix.InputError):
                b.put(readings)
        b.put({"a": -1})


@pytest.mark.parametrize("depth", [0, 100])
@pytest.mark.usefixtures("daemons")
def test_one_path_in_two_folders_leads_to_two_daemons(
    depth: int, monkeypatch: pytest.MonkeyPatch
) -> None:
    wait_until(lambda: len(list(Path().glob("agents/*/owner.sock"))) == 3)
    # Deep down, only the relative path fits in a socket's address.
    agents = Path("agents").rename("agents" + "_" * depth).absolute()
    with ExitStack() as stack:
        connected = {}
        for name in "ab":
            monkeypatch.chdir(agents / name)
            connected[name] = stack.enter_context(Daemon("owner.sock", timeout=120))
        # No agent is its own neighbour, so the other daemon would refuse each of these.
        connected["a"].put({"b": 1})
        connected["b"].put({"a": -1})


@pytest.mark.usefixtures("daemons")
def test_a_forked_connection_is_refused_and_the_parents_goes_on() -> None:
    run_python(
        "-c",
        """
import blindfix, os, pytest
from blindfix.owner import Daemon
with Daemon("agents/a/owner.sock", timeout=100) as daemon:
    if not (child := os.fork()):
        for call in (daemon.put, daemon.latest, lambda: next(iter(daemon))):
            pytest.raises(blindfix.RunError, call).match("forked")
        daemon.close()
        os._exit(0)
    assert os.waitpid(child, 0)[1] == 0
    daemon.put({"b": 1})""",
    )


@pytest.mark.usefixtures("daemons")
def test_a_socket_that_may_not_be_opened_is_called_so() -> None:
    connect("a").close()
    Path("agents/a/owner.sock").chmod(0)
    run_python(
        "-c",
        """
import blindfix, os, pytest
from blindfix.owner import Daemon
if os.getuid() == 0:
    os.setuid(65534)
pytest.raises(blindfix.RunError, Daemon, "agents/a/owner.sock", 0.2).match("no permission")""",
    )


def test_a_daemon_that_is_gone_is_an_error(daemons: dict[str, "subprocess.Popen[bytes]"]) -> None:
    with pytest.raises(blindfix.RunError, match="no daemon answers"):
        Daemon("absent.sock", timeout=0.2)
    with connect("a") as a:
        threading.Timer(0.1, a.close).start()
        assert list(a) == []
    with connect("b") as b:
        daemons["b"].terminate()
        with pytest.raises(blindfix.RunError):
            list(b)
        with pytest.raises(blindfix.RunError):
            b.put({"a": 1})


@pytest.mark.usefixtures("daemons")
def test_a_mesh_graph_refuses_what_needs_a_hub() -> None:
    with Daemon("agents/b/owner.sock") as daemon:
        extras: list[dict[str, Any]] = [{"time": 1e9}, {"sigma": 0.1}, {"sees": "c"}]
        for extra in extras:
            with pytest.raises(blindfix.InputError, match="on a mesh graph"):
                daemon.put({"a": -1.0}, **extra)
        with pytest.raises(blindfix.InputError, match="hub graph with a period"):
            next(daemon.instants())


def test_the_clients_messages_are_those_of_the_proto_file() -> None:
    """After a change to owner.proto, copy the file that this test compiles."""
    protoc = [sys.executable, "-m", "grpc_tools.protoc", f"-I{REPOSITORY / 'proto'}"]
    subprocess.run([*protoc, "-oowner.binpb", "blindfix/v1/owner.proto"], check=True)
    shipped = REPOSITORY / "python/blindfix/owner.binpb"
    assert shipped.read_bytes() == Path("owner.binpb").read_bytes(), Path.cwd()
