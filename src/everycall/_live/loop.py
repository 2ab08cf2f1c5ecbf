"""The loop of `top` and `run --live`: waits for profiles, keys and signals, and draws."""

import math
import os
import select
import signal
import time
from collections.abc import Callable, Sequence
from typing import Protocol, TextIO

from everycall._attach.interruptions import ENDINGS, Interruptions
from everycall._io.errors import ProfileError, describe_error
from everycall._live.rates import Parts, Rates
from everycall._live.screen import Screen
from everycall._live.table import Table

SIGNALS = (*ENDINGS, "SIGTSTP", "SIGWINCH")
_LONGEST_WAIT = 60.0


class Source(Protocol):
    title: str

    @property
    def is_running(self) -> bool: ...

    def wait(self, seconds: float, others: Sequence[int]) -> None: ...

    def parts(self) -> Parts: ...

    def ended(self) -> set[int]: ...


def watch(
    source: Source,
    stream: TextIO,
    interruptions: Interruptions,
    save: Callable[[], str],
    seconds: float = math.inf,
) -> list[str]:
    """Until the source or the time ends, or the user does it. Returns the signals that ended it.

    `interruptions` is for SIGNALS. `save` returns the name of the file that it wrote.
    """
    table = Table(source.title, lambda: _outcome_of(save))
    rates = Rates()
    screen = Screen(stream)
    end = time.monotonic() + seconds
    try:
        screen.take()
        is_new = False
        while source.is_running and time.monotonic() < end and not table.wants_to_quit:
            if is_new or screen.is_taken:
                screen.draw(table)
            wait = min(end - time.monotonic(), _LONGEST_WAIT)
            source.wait(wait, [interruptions.descriptor, *screen.keyboard])
            signals = interruptions.take()
            if endings := [name for name in signals if name in ENDINGS]:
                return endings
            if "SIGTSTP" in signals:
                screen.give_back()
                os.kill(os.getpid(), signal.SIGSTOP)
                screen.take()
            if is_new := rates.update(source.parts(), source.ended()):
                table.show(rates.rows(), rates.seconds)
            if select.select(screen.keyboard, [], [], 0)[0]:
                for key in screen.read_keys():
                    table.press(key)
    finally:
        screen.give_back()
    return []


def _outcome_of(save: Callable[[], str]) -> str:
    try:
        return f"saved {save()}"
    except (OSError, ProfileError) as error:
        return f"not saved: {describe_error(error)}"
