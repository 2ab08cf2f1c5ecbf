"""Turns signals into something to wait for, so that none cuts a step short."""

import contextlib
import os
import signal

ENDINGS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT")


class Interruptions:
    """While this is entered, `descriptor` can be read after each of the named signals."""

    def __init__(self, *names: str) -> None:
        self._numbers = [signal.Signals[name] for name in names]

    def __enter__(self) -> "Interruptions":
        self.descriptor, self._writer = os.pipe()
        os.set_blocking(self.descriptor, False)
        os.set_blocking(self._writer, False)
        self._earlier_writer = signal.set_wakeup_fd(self._writer)
        heard = [each for each in self._numbers if signal.getsignal(each) != signal.SIG_IGN]
        self._handlers = {number: signal.signal(number, lambda *_: None) for number in heard}
        return self

    def __exit__(self, *exception: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)
        signal.set_wakeup_fd(self._earlier_writer)
        os.close(self.descriptor)
        os.close(self._writer)

    def take(self) -> list[str]:
        """The names of the signals that have come since the last call."""
        with contextlib.suppress(BlockingIOError):
            return [signal.Signals(number).name for number in os.read(self.descriptor, 256)]
        return []
