"""The parent's side of `run --live`: draws the table from the snapshots that the child saves."""

import contextlib
import os
import select
import signal
import sys
import time
from collections.abc import Sequence

from everycall._attach import live
from everycall._attach.interruptions import Interruptions
from everycall._attach.rates import Parts
from everycall._io.errors import ProfileError
from everycall._io.writing import write_atomically

_SECONDS_BETWEEN_LOOKS = 0.1
# The terminal sends the others to the program itself.
_PASSED_ON = (signal.SIGTERM, signal.SIGHUP, signal.SIGUSR1, signal.SIGUSR2)


class _Run:
    def __init__(self, child: int, file: str, title: str) -> None:
        self.title = title
        self.status: int | None = None
        self._child = child
        self._file = file
        self._parts: Parts = {}
        self._start = self._seen = time.time()

    @property
    def is_running(self) -> bool:
        if self.status is None:
            ended, status = os.waitpid(self._child, os.WNOHANG)
            self.status = os.waitstatus_to_exitcode(status) if ended else None
        return self.status is None

    def pass_on(self, number: int, frame: object) -> None:
        if self.status is None:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self._child, number)

    def wait(self, seconds: float, others: Sequence[int]) -> None:
        select.select(others, [], [], max(min(seconds, _SECONDS_BETWEEN_LOOKS), 0))
        with contextlib.suppress(OSError), open(self._file, "rb") as file:
            saved = os.fstat(file.fileno()).st_mtime
            if saved > self._seen and (content := file.read()):
                self._seen = saved
                self._parts = {self._child: (content, saved - self._start)}

    def parts(self) -> Parts:
        return self._parts

    def ended(self) -> set[int]:
        return set()

    def save_copy(self) -> str:
        """The file itself will be overwritten."""
        if not self._parts:
            raise ProfileError("there is no snapshot yet")
        content, seconds = self._parts[self._child]
        name = f"{self._file.removesuffix('.prof')}-{seconds:.0f}s.prof"
        write_atomically(name, content)
        return name


def follow(child: int, held: int, file: str, title: str) -> int:
    """`held` has what the child would have written on the terminal. It is shown after the table."""
    run = _Run(child, file, title)
    with Interruptions(*live.SIGNALS) as interruptions:
        for number in _PASSED_ON:
            signal.signal(number, run.pass_on)
        try:
            live.watch(run, sys.stderr, interruptions, run.save_copy)
        finally:
            signal.signal(signal.SIGTSTP, signal.SIG_DFL)
            shown = 0
            while run.is_running:
                shown = _show(held, shown)
                time.sleep(_SECONDS_BETWEEN_LOOKS)
            _show(held, shown)
    assert run.status is not None
    if run.status < 0:
        with contextlib.suppress(OSError):
            signal.signal(-run.status, signal.SIG_DFL)
        os.kill(os.getpid(), -run.status)
    return run.status


def _show(held: int, offset: int) -> int:
    with contextlib.suppress(OSError):
        while piece := os.pread(held, 1 << 16, offset):
            offset += os.write(2, piece)
    return offset
