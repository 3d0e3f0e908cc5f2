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
from time import time_ns
from typing import Any, SupportsFloat, TypeVar

from ._errors import Error, InputError, RunError
from ._options import Path
from ._values import as_list, is_list

try:
    import grpc
    from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
except ImportError as error:
    raise ImportError("blindfix.owner needs `pip install grpcio protobuf`") from error

__all__ = ["Daemon", "OwnFit", "OwnResidual", "Update"]

_Value = float | Iterable[float]
_Accuracy = float | Iterable[float] | Iterable[Iterable[float]]
_Self = TypeVar("_Self")
_BACKLOG = 256
_SECOND = 10**9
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
class OwnResidual:
    """The test of one of the agent's own readings or, with both ends the same, of its anchor."""

    from_: str
    to: str
    residual: list[float] = field(repr=False)
    """What the estimates give, less what was read. It is empty for a fixed anchor."""
    statistic: float
    """How far the sum of squares falls without it."""
    unchecked: bool
    """No loop passes through it, so no error in it would show."""
    suspect: bool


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
    residuals: list[OwnResidual] = field(default_factory=list)


@dataclass(frozen=True)
class Update:
    """The end of one epoch or run. Its `repr` leaves out the estimate, which is a secret."""

    run: str
    epoch: int | None
    time: float
    """In seconds since 1970: on a hub graph with a period, the instant that the epoch describes.
    Otherwise, when the daemon collected the readings, which were taken earlier."""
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
    uncounted: dict[str, str] = field(default_factory=dict)
    """On a hub graph, the neighbours to which this agent's readings did not count, and why."""
    measured_by: dict[str, bool] = field(default_factory=dict)
    """On a hub graph, who measured this agent, and whether it had confirmed them."""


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
        self._knows_hubs = False
        subscribe: Any = self._channel.unary_stream("/blindfix.v1.Owner/Subscribe")
        stream, subscribed = subscribe(b"", wait_for_ready=True), threading.Event()
        threading.Thread(target=self._receive, args=[stream, subscribed], daemon=True).start()
        if not subscribed.wait(timeout):
            self.close()
            raise RunError(self._why_silent(path))

    def put(
        self,
        readings: Mapping[str, _Value] | None = None,
        anchor: float | Iterable[float | None] | None = None,
        time: float | None = None,
        sigma: _Accuracy | Mapping[str, _Accuracy] | None = None,
        anchor_sigma: _Accuracy | None = None,
        sees: Iterable[str] = (),
    ) -> None:
        """Hand over where each neighbour lies as seen from here: its state less this agent's.

        `anchor` is this agent's own value. If anything is wrong, nothing is taken, and
        `InputError` says why. On a mesh graph a reading serves the next epoch, if that comes within
        two periods, and an anchor value serves until it is replaced. A hub graph also takes:

        - `time`, in seconds since 1970. Without it the readings take the time of their arrival,
          and the anchor value serves until it is replaced.
        - `sigma`, for the readings: a number, one for each axis, a covariance matrix, or a
          dictionary of those by neighbour.
        - `anchor_sigma`, without which the anchor is fixed, and `None` on an axis of `anchor`.
        - `sees`: who may measure this agent, and so locate it, besides those whom it measures.
        """
        request = _MESSAGES["PutRequest"]()
        sigmas = None
        if isinstance(sigma, Mapping):
            sigmas = {str(name): own for name, own in sigma.items()}
        for neighbour, value in (readings or {}).items():
            own = sigma if sigmas is None else sigmas.get(str(neighbour))
            request.readings.add(
                neighbour=str(neighbour), value=_axes(value), accuracy=_accuracy(own)
            )
        if anchor is not None:
            axes = as_list(anchor)
            request.anchor.extend(_axes([0.0 if axis is None else axis for axis in axes]))
            request.anchor_omits.extend(at for at, axis in enumerate(axes) if axis is None)
        if anchor_sigma is not None:
            request.anchor_accuracy.CopyFrom(_accuracy(anchor_sigma))
        if time is not None:
            if not _is_number(time):
                raise InputError("a time must be a number of seconds since 1970")
            request.time = float(time)
        request.sees.extend(map(str, [sees] if isinstance(sees, str) else sees))
        is_for_hubs = any(given is not None for given in (time, sigma, anchor_sigma))
        if (is_for_hubs or request.anchor_omits or request.sees) and not self._knows_hubs:
            # An older daemon would pass over these without a word.
            self._call("Describe")
            self._knows_hubs = True
        self._call("Put", request.SerializeToString())

    def instants(self) -> Iterator[float]:
        """Wakes at each epoch's instant, and yields it in seconds since 1970, until `close`.

        Instants that go by while the caller is busy are passed over. Only a hub graph with a
        period has any; otherwise this raises `InputError`.
        """
        while not self._is_closed:
            before = time_ns()
            try:
                period = _MESSAGES["Description"].FromString(self._call("Describe")).period_ns
            except (RunError, ValueError):
                if self._is_closed:
                    return
                raise
            if not period:
                raise InputError("only a hub graph with a period has instants")
            with self._changed:
                while (now := time_ns()) // period <= before // period:
                    if self._is_closed:
                        return
                    if self._ending:
                        raise self._ending
                    # No longer than a second, so that a step of the clock is noticed.
                    self._changed.wait(min(period - now % period, _SECOND) / _SECOND)
                    before = now
            yield now // period * period / _SECOND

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

    def _call(self, name: str, request: bytes = b"") -> bytes:
        self._refuse_if_forked()
        if self._ending or self._is_closed:
            raise self._ending or RunError("the connection has been closed")
        call: Any = self._channel.unary_unary(f"/blindfix.v1.Owner/{name}")
        try:
            return bytes(call(request, timeout=self._timeout))
        except grpc.RpcError as error:
            raise self._translate(error) from None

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
        if error.code() == grpc.StatusCode.UNIMPLEMENTED:
            return InputError("this needs a hub graph, and the daemon is too old for one")
        return RunError(f"the daemon at {self._socket!r} does not answer: {error.details()}")


def _short_path(path: str) -> str:
    """Absolute where that fits, so that a later chdir cannot lead to another daemon."""
    for form in (os.path.realpath, os.path.relpath, os.path.abspath):
        if len(os.fsencode(candidate := form(path))) <= _LONGEST_PATH:
            return candidate
    raise RunError(f"the path {path!r} is too long for a socket; start from a folder nearer to it")


def _is_number(value: Any) -> bool:
    return isinstance(value, SupportsFloat) and not is_list(value)


def _axes(value: Any, noun: str = "value") -> list[float]:
    axes = as_list(value)
    if not axes or not all(map(_is_number, axes)):
        raise InputError(f"a {noun} must be a number, or a list with one for each axis")
    return [float(axis) for axis in axes]


def _accuracy(sigma: Any) -> Any:
    if sigma is None:
        return None
    rows = as_list(sigma)
    if not any(map(is_list, rows)):
        return _MESSAGES["Accuracy"](sigma=_axes(rows, "sigma"))
    matrix = [_axes(row, "covariance's row") for row in rows]
    if any(len(row) != len(matrix) for row in matrix):
        raise InputError("a covariance must have a row and a column for each axis")
    return _MESSAGES["Accuracy"](covariance=[entry for row in matrix for entry in row])


def _update(message: Any) -> Update:
    epoch = message.epoch if message.HasField("epoch") else None
    update = Update(
        message.run,
        epoch,
        message.time,
        message.missed,
        uncounted=dict(sorted(message.uncounted.items())),
        measured_by=dict(sorted(message.measured_by.items())),
    )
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
        [_residual(own) for own in message.residuals],
    )


def _residual(message: Any) -> OwnResidual:
    ends, residual = (getattr(message, "from"), message.to), list(message.residual)
    return OwnResidual(*ends, residual, message.statistic, message.unchecked, message.suspect)
