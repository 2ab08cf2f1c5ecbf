"""Keeps what a program writes to its own terminal, until the table has left the real one."""

import contextlib
import os
import select
import sys
import tempfile
import termios
import threading

_PIECE = 1 << 16
_SECONDS_BETWEEN_LOOKS = 0.05
_MOST_PIECES_AFTER_THE_END = 64  # a daemon that it has left may write on for ever


class HeldOutput:
    """A thread reads, so that the program never waits for the table."""

    def __init__(self, terminal: int) -> None:
        termios.tcsetwinsize(terminal, termios.tcgetwinsize(sys.stderr))
        self._terminal = terminal
        self._held = tempfile.TemporaryFile()  # noqa: SIM115
        self._lock = threading.Lock()
        self._has_ended = False
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self) -> None:
        spare_pieces = _MOST_PIECES_AFTER_THE_END
        with contextlib.suppress(OSError):  # Linux's way to say that every writer has gone
            while spare_pieces:
                has_ended = self._has_ended
                spare_pieces -= has_ended
                if select.select([self._terminal], [], [], _SECONDS_BETWEEN_LOOKS)[0]:
                    if not (piece := os.read(self._terminal, _PIECE)):
                        return
                    with self._lock, contextlib.suppress(OSError):
                        (_show if self._held.closed else self._held.write)(piece)
                elif has_ended:
                    return

    def release(self) -> None:
        """Shows what was held, and from now on all that comes."""
        with self._lock, contextlib.suppress(OSError), self._held:
            self._held.seek(0)
            while piece := self._held.read(_PIECE):
                _show(piece)

    def finish(self) -> None:
        """For when the program has ended."""
        self._has_ended = True
        self._reader.join()


def _show(piece: bytes) -> None:
    sys.stderr.buffer.write(piece)
    sys.stderr.buffer.flush()
