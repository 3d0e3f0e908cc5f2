"""The four functions, their results and their failures."""

import os
import re
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy
import pytest

import blindfix
from blindfix import _options
from blindfix._executables import executable
from support import (
    REPOSITORY,
    SOLUTION,
    TRIANGLE,
    near,
    processes_here,
    run_python,
    wait_until,
)

ENDLESS: dict[str, Any] = {"protocol": "paper", "rounds": 9000}


def test_run_solves_with_real_daemons() -> None:
    result = blindfix.run(TRIANGLE, anchors={"a": 10}, reveal="all", output=Path("out.csv"))
    assert result.estimates == near(SOLUTION) == result.optimum
    assert result.std_dev["b"] == pytest.approx(0.1 * (2 / 3) ** 0.5)
    assert result.covariance["b"] == [[pytest.approx(0.02 / 3)]]
    assert result.fit and result.fit.variance_factor == pytest.approx(3)
    assert result.json["setting"] == "trial" and "daemons" in " ".join(result.notes)
    assert result.to_frame().loc["c", "value"] == result.estimates["c"][0]
    assert os.listdir() == ["out.csv"] and not processes_here()


def test_a_blunder_is_named_and_can_be_rejected() -> None:
    rows = [(f"<{a}>", f"<{b}>", b - a + 5 * (a + b == 1), 0.1) for b in range(5) for a in range(b)]
    with pytest.warns(blindfix.InputWarning):
        result = blindfix.simulate(rows, {"<0>": 0}, leader="<1>", reject_blunders=True, plain=True)
    assert result.fit and [(one.from_, one.to) for one in result.fit.rejected] == [("<0>", "<1>")]
    assert result.estimates["<1>"] == pytest.approx([1], abs=1e-6)
    assert "Rejected: &lt;0&gt; to &lt;1&gt;." in result._repr_html_()


def test_a_fit_and_its_findings_have_every_field_of_the_json() -> None:
    result = blindfix.simulate([*TRIANGLE, ("c", "d", 1.0, 0.1)], plain=True)
    assert result.fit and set(vars(result.fit)) == set(result.json["fit"])
    assert result.fit.sum_of_squares == pytest.approx(3)
    for finding in result.fit.residuals:
        assert {key: getattr(finding, key.replace("from", "from_")) for key in finding.json} == (
            finding.json
        )
    spur = result.fit.residuals[3]
    assert (spur.kind, spur.line, spur.unchecked) == ("reading", 5, True)


def test_a_finding_has_its_redundancy() -> None:
    fit = blindfix.adjust([*TRIANGLE, ("c", "d", 1.0, 0.1)]).fit
    # The loop's one degree of freedom is shared equally, and nothing checks the spur.
    expected = pytest.approx([1 / 3, 1 / 3, 1 / 3, 0], abs=1e-9)
    assert fit and [finding.redundancy for finding in fit.residuals] == expected


def test_a_result_has_its_unit() -> None:
    rows = [{"from": "a", "to": "b", "value (m)": 1.5}]
    assert blindfix.adjust(TRIANGLE).unit is None
    assert blindfix.simulate(rows, plain=True).unit == "m"
    result = blindfix.adjust(rows, {"a": 0}, unit="mm")
    assert (result.unit, result.estimates) == ("mm", near({"a": [0], "b": [1500]}))


def test_numpys_values_serve_as_options() -> None:
    options: Any = {"plain": numpy.True_, "check": numpy.False_, "verbose": numpy.int64(1)}
    result = blindfix.simulate(TRIANGLE, **options)
    assert (result.json["setting"], result.protocol) == ("simulated_plain", "sealed")


def test_a_fork_does_not_stall_a_call_whose_table_is_being_fed() -> None:
    run_python(
        "-c",
        """
import blindfix, os, threading
from blindfix import _pipes
feed, may_write, is_feeding = _pipes._write, threading.Event(), threading.Event()
def held_back(*arguments):
    is_feeding.set(), may_write.wait(), feed(*arguments)
_pipes._write = held_back
results = []
call = threading.Thread(
    target=lambda: results.append(blindfix.simulate([("a", "b", 3.0)], plain=True))
)
call.start(), is_feeding.wait()
until_the_end, held = os.pipe()
if not os.fork():
    os.close(held), os.read(until_the_end, 1), os._exit(0)
may_write.set(), call.join(60)
os._exit(0 if results and abs(results[0].estimates["a"][0] + 1.5) < 1e-6 else 1)""",
    )


@pytest.mark.parametrize("folder", ["bin", "blindfix.scripts"])
def test_the_executable_is_found_in_a_target_folder(folder: str) -> None:
    shutil.copytree(REPOSITORY / "python/blindfix", "site/blindfix")
    Path("site", folder).mkdir()
    Path("site", folder, "blindfix").symlink_to(executable())
    script = f"import blindfix, os; os.chdir('/'); assert blindfix.plan({TRIANGLE}).leader == 'a'"
    subprocess.run([sys.executable, "-c", script], env={"PYTHONPATH": "site"}, check=True)


def test_plan_foretells_the_steps() -> None:
    plan = blindfix.plan(TRIANGLE, tolerance=1e-3, key_bits=None)
    assert plan.steps == blindfix.simulate(TRIANGLE, tolerance=1e-3, plain=True).json["steps"]
    assert plan.steps < blindfix.plan(TRIANGLE).steps
    assert f"<td>steps</td><td>{plan.steps}</td>" in plan._repr_html_()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"leader": "nobody"}, "nobody"),
        ({"tolerence": 1}, "--tolerance"),
        ({"tolerance": -1}, "tolerance"),
        ({"leader": "a\0"}, "null"),
        ({"help": True}, "not an option"),
    ],
)
def test_a_bad_option_is_refused_in_the_commands_words(options: Any, message: str) -> None:
    with pytest.raises(blindfix.InputError, match=message) as refusal:
        blindfix.run(TRIANGLE, **options)
    assert "Usage" not in str(refusal.value)


@pytest.mark.parametrize("command", ["run", "simulate", "plan", "track"])
def test_the_typed_options_are_those_of_the_command(command: str) -> None:
    page = subprocess.check_output([executable(), command, "-h"], text=True)
    flags = set(re.findall(r"(?m)^  (?:-., |    )--([a-z-]+)", page)) - {"help", "json", "anchors"}
    keywords = getattr(_options, f"{command.title()}Options").__optional_keys__
    assert {flag.replace("-", "_") for flag in flags} == keywords


def test_a_warning_points_at_the_caller() -> None:
    with pytest.warns(blindfix.InputWarning, match="nowhere") as caught:
        blindfix.simulate(TRIANGLE, {"a": 10, "nowhere": 0}, plain=True)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_dead_daemon_fails_the_run_and_no_reading_is_on_show() -> None:
    with ThreadPoolExecutor() as pool:
        running = pool.submit(blindfix.run, [("a", "b", 1.2517), ("b", "c", 2.0)], **ENDLESS)
        wait_until(lambda: str(processes_here()).count("--supervised") == 3 or running.done())
        processes, files = processes_here(), os.listdir()
        os.kill(next(id for id in processes if "--supervised" in processes[id]), signal.SIGKILL)
        with pytest.raises(blindfix.RunError, match='agent "[abc]"'):
            running.result()
    assert "1.2517" not in str(processes) and not files


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_ctrl_c_stops_the_daemons() -> None:
    # A notebook signals the interpreter alone, not its process group.
    script = f"""
import blindfix, signal
signal.signal(signal.SIGINT, signal.default_int_handler)
blindfix.run({TRIANGLE}, **{ENDLESS})"""
    environment = os.environ | {"PYTHONPATH": str(REPOSITORY / "python")}
    python = subprocess.Popen([sys.executable, "-c", script], env=environment)
    try:
        wait_until(lambda: str(processes_here()).count("--supervised") == 3 or python.poll())
    finally:
        python.send_signal(signal.SIGINT)
    assert python.wait() == -signal.SIGINT and not processes_here()
