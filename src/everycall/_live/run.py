"""The parent's side of `run --live`: draws the table from the snapshots that the child saves."""

import contextlib
import os
import select
import signal
import sys
import time
from collections.abc import Sequence

from everycall._attach.interruptions import Interruptions
from everycall._io.errors import ProfileError
from everycall._io.writing import write_atomically
from everycall._live import loop
from everycall._live.held_output import HeldOutput
from everycall._live.rates import Parts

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


def follow(child: int, terminal: int | None, file: str, title: str) -> int:
    """`terminal` is our end of the one to which the child writes, if it was given one."""
    run = _Run(child, file, title)
    with Interruptions(*loop.SIGNALS) as interruptions:
        for number in _PASSED_ON:
            signal.signal(number, run.pass_on)
        output = None if terminal is None else HeldOutput(terminal)
        try:
            loop.watch(run, sys.stderr, interruptions, run.save_copy)
        finally:
            signal.signal(signal.SIGTSTP, signal.SIG_DFL)
            if output:
                output.release()
            while run.is_running:
                time.sleep(_SECONDS_BETWEEN_LOOKS)
            if output:
                output.finish()
    assert run.status is not None
    if run.status < 0:
        with contextlib.suppress(OSError):
            signal.signal(-run.status, signal.SIG_DFL)
        os.kill(os.getpid(), -run.status)
    return run.status
