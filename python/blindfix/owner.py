"""Feeds an agent's own daemon, and receives its estimates. It needs the extra `owner`."""

import importlib.resources
import os
import sys
import threading
import urllib.parse
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from socket import AF_UNIX, socket
from typing import Any, SupportsFloat, TypeVar

from ._errors import Error, InputError, RunError
from ._options import Path
from ._values import as_list, is_list

try:
    import grpc
    from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
except ImportError as error:
    raise ImportError("blindfix.owner needs `pip install grpcio protobuf`") from error

__all__ = ["Daemon", "OwnFit", "Update"]

_Value = float | Iterable[float]
_Self = TypeVar("_Self")
_BACKLOG = 256
# The most bytes in a socket's path.
_LONGEST_PATH = 107 if sys.platform == "linux" else 103
_CHANNEL_OPTIONS = [
    ("grpc.default_authority", "localhost"),
    ("grpc.max_reconnect_backoff_ms", 200),
    # Otherwise equal paths share a connection, even if a chdir has changed what they mean.
    ("grpc.use_local_subchannel_pool", 1),
]
_IMPORTED_IN = os.getpid()


def _messages() -> dict[str, Any]:
    """From the compiled owner.proto, which any version of protobuf reads, unlike generated code."""
    compiled = importlib.resources.files(__package__).joinpath("owner.binpb").read_bytes()
    files = descriptor_pb2.FileDescriptorSet.FromString(compiled).file
    classes = message_factory.GetMessages(files, descriptor_pool.DescriptorPool())
    return {name.removeprefix("blindfix.v1."): kind for name, kind in classes.items()}


_MESSAGES = _messages()


@dataclass(frozen=True)
class OwnFit:
    """How well the readings behind an estimate agree, as far as its agent may know."""

    verdict: str
    """One of "passed", "failed" (distrust the estimate) or "unchecked" (no error would show)."""
    variance_factor: float | None
    """Near 1 if the readings scatter as their sigmas say."""
    degrees_of_freedom: int
    suspects: list[str]
    """The neighbours to which this agent's readings look wrong, and itself if its anchor does."""


@dataclass(frozen=True)
class Update:
    """The end of one epoch or run. Its `repr` leaves out the estimate, which is a secret."""

    run: str
    epoch: int | None
    time: float
    """When the daemon collected the readings, in seconds since 1970. They were taken earlier."""
    missed: int
    """How many updates were skipped just before this one."""
    reason: str | None = None
    """Why there is no estimate."""
    estimate: list[float] | None = field(default=None, repr=False)
    covariance: list[list[float]] | None = None
    std_dev: float | None = None
    precision: float | None = field(default=None, repr=False)
    left_out: list[str] = field(default_factory=list)
    fit: OwnFit | None = None
    """Beside an estimate, if the readings were checked."""


class Daemon:
    """A connection to the `socket` of an agent.toml. Iterating yields every update from now on.

    It waits up to `timeout` seconds for the daemon. Once the daemon has gone, every call raises
    `RunError`; connect again. Any thread may use it, but a forked process must make its own.
    """

    def __init__(self, socket: Path, timeout: float = 10.0) -> None:
        self._socket, self._timeout = os.fspath(socket), timeout
        self._updates = deque[Update]()
        self._changed = threading.Condition()
        self._ending: Error | None = None
        self._is_closed = False
        self._process = os.getpid()
        path = _short_path(self._socket)
        address = f"unix:{urllib.parse.quote(os.fsencode(path))}"
        self._channel = grpc.insecure_channel(address, _CHANNEL_OPTIONS)
        self._put: Any = self._channel.unary_unary("/blindfix.v1.Owner/Put")
        subscribe: Any = self._channel.unary_stream("/blindfix.v1.Owner/Subscribe")
        stream, subscribed = subscribe(b"", wait_for_ready=True), threading.Event()
        threading.Thread(target=self._receive, args=[stream, subscribed], daemon=True).start()
        if not subscribed.wait(timeout):
            self.close()
            raise RunError(self._why_silent(path))

    def put(
        self, readings: Mapping[str, _Value] | None = None, anchor: _Value | None = None
    ) -> None:
        """Hand over where each neighbour lies as seen from here: its state less this agent's.

        A reading serves the next epoch, if that comes within two periods, and the `anchor` value
        serves until it is replaced. If anything is wrong, nothing is taken, and `InputError`
        says why.
        """
        self._refuse_if_forked()
        request = _MESSAGES["PutRequest"]()
        for neighbour, value in (readings or {}).items():
            request.readings.add(neighbour=str(neighbour), value=_axes(value))
        if anchor is not None:
            request.anchor.extend(_axes(anchor))
        if self._ending or self._is_closed:
            raise self._ending or RunError("the connection has been closed")
        try:
            self._put(request.SerializeToString(), timeout=self._timeout)
        except grpc.RpcError as error:
            raise self._translate(error) from None

    def latest(self, timeout: float | None = 0.0) -> Update | None:
        """The newest update, skipping older ones; `None` if none is new within `timeout` seconds."""
        self._refuse_if_forked()
        with self._changed:
            self._wait(timeout)
            self._keep(1)
            return self._take()

    def __iter__(self) -> Iterator[Update]:
        while True:
            self._refuse_if_forked()
            with self._changed:
                self._wait(None)
                update = self._take()
            if update is None:
                return
            yield update

    def close(self) -> None:
        """Hang up, which also ends iteration. The daemon goes on."""
        if os.getpid() != self._process:
            return
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
        self._channel.close()

    def __enter__(self: _Self) -> _Self:  # noqa: PYI019 (typing.Self needs Python 3.11)
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _refuse_if_forked(self) -> None:
        """A fork has no copy of the thread that receives, which may have held the lock."""
        if os.getpid() != self._process:
            raise RunError(
                "this Daemon belongs to the process that forked this one; make a new one"
            )

    def _why_silent(self, path: str) -> str:
        try:
            with socket(AF_UNIX) as probe:
                probe.setblocking(False)
                probe.connect(path)
        except PermissionError:
            return f"no permission to open {self._socket!r}; run this as the daemon's user"
        except OSError:
            pass
        else:
            if os.getpid() != _IMPORTED_IN:
                return "gRPC cannot connect after this fork; use multiprocessing's method `spawn`"
        return f"no daemon answers at {self._socket!r}; start it, with `socket` in its agent.toml"

    def _receive(self, stream: Any, subscribed: threading.Event) -> None:
        """On a thread, so that a slow caller finds new updates, not old ones in gRPC's buffers."""
        ending: Error = RunError(f"the daemon at {self._socket!r} has stopped")
        try:
            stream.initial_metadata()
            subscribed.set()
            for message in stream:
                update = _update(_MESSAGES["Update"].FromString(message))
                with self._changed:
                    self._updates.append(update)
                    self._keep(_BACKLOG)
                    self._changed.notify_all()
        except grpc.RpcError as error:
            ending = self._translate(error)
        finally:
            with self._changed:
                self._ending = None if self._is_closed else ending
                self._changed.notify_all()

    def _wait(self, timeout: float | None) -> None:
        self._changed.wait_for(lambda: self._updates or self._ending or self._is_closed, timeout)

    def _keep(self, count: int) -> None:
        while len(self._updates) > count:
            lost, oldest = self._updates.popleft(), self._updates[0]
            self._updates[0] = replace(oldest, missed=oldest.missed + lost.missed + 1)

    def _take(self) -> Update | None:
        if self._ending and not self._updates:
            raise self._ending
        return self._updates.popleft() if self._updates else None

    def _translate(self, error: grpc.RpcError) -> Error:
        if error.code() == grpc.StatusCode.INVALID_ARGUMENT:
            return InputError(error.details())
        return RunError(f"the daemon at {self._socket!r} does not answer: {error.details()}")


def _short_path(path: str) -> str:
    """Absolute where that fits, so that a later chdir cannot lead to another daemon."""
    for form in (os.path.realpath, os.path.relpath, os.path.abspath):
        if len(os.fsencode(candidate := form(path))) <= _LONGEST_PATH:
            return candidate
    raise RunError(f"the path {path!r} is too long for a socket; start from a folder nearer to it")


def _axes(value: Any) -> list[float]:
    axes = as_list(value)
    if not axes or not all(isinstance(axis, SupportsFloat) and not is_list(axis) for axis in axes):
        raise InputError("a value must be a number, or a list with one for each axis")
    return [float(axis) for axis in axes]


def _update(message: Any) -> Update:
    epoch = message.epoch if message.HasField("epoch") else None
    update = Update(message.run, epoch, message.time, message.missed)
    if not message.HasField("estimate"):
        return replace(update, reason=message.reason)
    own, axes = message.estimate, len(message.estimate.value)
    return replace(
        update,
        estimate=list(own.value),
        covariance=[list(own.covariance[row * axes : (row + 1) * axes]) for row in range(axes)],
        std_dev=own.std_dev,
        precision=own.precision if own.HasField("precision") else None,
        left_out=list(own.left_out),
        fit=_fit(message.fit) if message.HasField("fit") else None,
    )


def _fit(message: Any) -> OwnFit:
    verdicts = {message.VERDICT_PASSED: "passed", message.VERDICT_FAILED: "failed"}
    return OwnFit(
        verdicts.get(message.verdict, "unchecked"),
        message.variance_factor if message.HasField("variance_factor") else None,
        message.degrees_of_freedom,
        list(message.suspects),
    )
