"""One run of the `blindfix` executable: tables in through pipes, text and warnings out."""

import logging
import os
import queue
import re
import subprocess
import sys
import threading
import warnings
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from typing import IO

from . import _pipes
from ._errors import InputError, InputWarning, RunError
from ._executables import executable
from ._options import Path, flags
from ._tables import Text

LOG = logging.getLogger("blindfix")
WARNING = re.compile(r"(?:warning: |\S+Z +WARN )(.*)")
# Longer than the executable itself takes to give up after a signal.
SECONDS_TO_STOP = 15


class Process:
    """A command that has been started, and must be closed."""

    def __init__(
        self,
        command: str,
        readings: Path | Text,
        anchors: Path | Text | None,
        options: Mapping[str, object],
    ) -> None:
        self.notes: list[str] = []
        self._warnings = queue.SimpleQueue[str]()
        self._last_words = deque[str](maxlen=200)
        self._labels: dict[str, str] = {}
        self._parent = os.getpid()
        arguments = [executable(), command, "--json", *flags(options)]
        # A forked copy of the command's ends of its pipes would keep them open after it has ended.
        with _pipes.NO_FORK:
            self._start(arguments, readings, anchors)
        self._listener = threading.Thread(
            target=self._listen, args=[self._child.stderr], daemon=True
        )
        self._listener.start()

    def _start(
        self, arguments: list[str], readings: Path | Text, anchors: Path | Text | None
    ) -> None:
        pipes: list[int] = []
        try:
            if anchors is not None:
                arguments.append(f"--anchors={self._offer(anchors, 'anchors', pipes)}")
            arguments.append(self._offer(readings, "readings", pipes))
            self._child = subprocess.Popen(
                arguments,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                pass_fds=pipes,
                encoding="utf-8",
                errors="replace",
            )
        except ValueError as error:
            raise InputError(f"a path or an option cannot be passed on: {error}") from None
        except OSError as error:
            raise RunError(f"cannot start {arguments[0]}: {error}") from None
        finally:
            for pipe in pipes:
                os.close(pipe)

    def close(self) -> None:
        """End the command and its daemons, if they still run."""
        if os.getpid() != self._parent:
            return
        self._child.terminate()
        assert self._child.stdout
        self._child.stdout.close()
        try:
            self._child.wait(SECONDS_TO_STOP)
        except subprocess.TimeoutExpired:
            pass
        finally:
            # Its daemons end by themselves when it does.
            self._child.kill()
            self._child.wait()

    def lines(self) -> Iterator[str]:
        """Standard output. At its end, a failure is raised."""
        assert self._child.stdout
        for line in self._child.stdout:
            self._warn()
            yield line
            if os.getpid() != self._parent:
                raise RunError("the epochs go to the process that forked this one; read them there")
        code = self._child.wait()
        self._listener.join(SECONDS_TO_STOP)
        self._warn()
        if code != 0:
            raise (InputError if code == 2 else RunError)(_message(list(self._last_words), code))

    def _offer(self, table: Path | Text, label: str, pipes: list[int]) -> str:
        if not isinstance(table, Text):
            path = os.fspath(table)
            return os.path.join(".", path) if path.startswith("-") else path
        pipes.append(_pipes.feed(table.csv))
        path = f"/dev/fd/{pipes[-1]}"
        self._labels[path] = f"<{label}>"
        return path

    def _listen(self, stderr: IO[str]) -> None:
        with stderr:
            for raw in stderr:
                line = re.sub(r"/dev/fd/\d+", lambda m: self._labels.get(m[0], m[0]), raw.rstrip())
                self._last_words.append(line)
                if warning := WARNING.match(line):
                    self._warnings.put(warning[1])
                    continue
                LOG.info("%s", line)
                if line.startswith("note: "):
                    self.notes.append(line.removeprefix("note: "))

    def _warn(self) -> None:
        """In the caller's thread and at the caller's line, where its filters apply."""
        while not self._warnings.empty():
            level, frame = 1, sys._getframe()
            while frame.f_back and frame.f_globals.get("__package__") == __package__:
                level, frame = level + 1, frame.f_back
            warnings.warn(self._warnings.get(), InputWarning, stacklevel=level)


def _message(lines: Iterable[str], code: int) -> str:
    text = "\n" + "\n".join(lines)
    if "\nerror: " not in text:
        return f"blindfix ended with {'signal' if code < 0 else 'code'} {abs(code)}{text.rstrip()}"
    error = text.rpartition("\nerror: ")[2]
    return re.split(r"\n\n(?:Usage:|For more information)", error)[0]
