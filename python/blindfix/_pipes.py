"""Pipes that carry a table to the command, even if the program forks meanwhile.

The command reads until every copy of the writing end is closed, and a fork makes a copy.
"""

import contextlib
import os
import threading

NO_FORK = threading.RLock()
"""While it is held, other threads wait to fork."""

_writing_ends: set[int] = set()


def feed(data: bytes) -> int:
    """The reading end of a pipe that gives `data`. The caller closes it, holding `NO_FORK`."""
    with NO_FORK:
        readable, writable = os.pipe()
        _writing_ends.add(writable)
    threading.Thread(target=_write, args=[writable, data], daemon=True).start()
    return readable


def _write(pipe: int, data: bytes) -> None:
    rest = memoryview(data)
    try:
        # A command that stops reading says why itself.
        with contextlib.suppress(BrokenPipeError):
            while rest:
                rest = rest[os.write(pipe, rest) :]
    finally:
        with NO_FORK:
            _writing_ends.remove(pipe)
            os.close(pipe)


def _close_copies() -> None:
    while _writing_ends:
        os.close(_writing_ends.pop())
    NO_FORK.release()


os.register_at_fork(
    before=NO_FORK.acquire, after_in_parent=NO_FORK.release, after_in_child=_close_copies
)
