"""This package as the hub of a hub graph."""

import os
import socket
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import pytest

import blindfix
from support import near

BIN = Path(os.environ["BLINDFIX_BIN"])
FILES = {
    "a/anchor.csv": "agent,value\na,10\n",
    "a/readings.csv": "from,to,value\na,b,1\n",
    "b/readings.csv": "from,to,value\nb,a,-1.2\n",
    "spy/readings.csv": "from,to,value\nspy,b,0\n",
}


@pytest.fixture
def daemons(request: pytest.FixtureRequest) -> Iterator[None]:
    def call(arguments: str, given: bytes = b"") -> bytes:
        return subprocess.check_output([BIN / "blindfix", *arguments.split()], input=given)

    names = ["a", "b", "spy"]
    with socket.create_server(("127.0.0.1", 0)) as free:
        hub = f"127.0.0.1:{free.getsockname()[1]}"
    cards = b"".join(call(f"identity {name} --card") for name in names)
    call(f"graph --hub {hub} --agents - {request.param}", cards)
    for name in names:
        call(f"join graph.toml {name} --sigma 0.1 --tell-launcher")
    for path, text in FILES.items():
        Path(path).write_text(text)
    with ExitStack() as stack:
        for name in names:
            command = [str(BIN / "blindfix-agent"), "--config", f"{name}/agent.toml"]
            stack.callback(stack.enter_context(subprocess.Popen(command)).kill)
        yield


@pytest.mark.parametrize("daemons", [""], indirect=True)
@pytest.mark.usefixtures("daemons")
def test_launch_is_the_hub_for_one_run() -> None:
    result = blindfix.launch("graph.toml", wait=100)
    assert (result.protocol, result.leader, result.left_out) == ("hub", "", ["spy"])
    assert result.estimates == near({"a": [10.0], "b": [11.1]})
    assert result.fit and result.fit.variance_factor == pytest.approx(2)
    assert "did not confirm" in result.uncounted["spy", "b"]
    with pytest.raises(blindfix.InputError, match="--reveal means nothing on a hub graph"):
        blindfix.launch("graph.toml", reveal="all")


@pytest.mark.filterwarnings("ignore::blindfix.InputWarning")
@pytest.mark.parametrize("daemons", ["--period 0.25"], indirect=True)
@pytest.mark.usefixtures("daemons")
def test_track_gives_each_epoch_its_instant() -> None:
    epoch = next(epoch for epoch in blindfix.track("graph.toml") if epoch.estimates)
    assert epoch.estimates["a"] == [10.0]
    assert epoch.time and epoch.epoch == epoch.time and epoch.time % 0.25 == 0
    assert epoch.clocks_ahead == {}
