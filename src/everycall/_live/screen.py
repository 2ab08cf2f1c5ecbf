"""Draws the live table: over the whole terminal, or as plain frames where there is none."""

import contextlib
import os
import re
import termios
import tty
from typing import TextIO

from everycall._io.terminal import Terminal
from everycall._live.fork import is_interactive
from everycall._live.table import Table

_ROWS_IN_A_PLAIN_FRAME = 20
_LINES_AROUND_ROWS = 3
# The second screen, without a cursor and without wrapping; and back.
_TAKE = "\x1b[?1049h\x1b[?25l\x1b[?7l"
_GIVE_BACK = "\x1b[?7h\x1b[?25h\x1b[?1049l"
_SPECIAL_KEY = re.compile(r"\x1b[\[O][0-9;]*.")


class Screen:
    """`keyboard` has the descriptor from which keys come, if there is one."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._terminal = Terminal(stream)
        self.is_taken = False
        self.keyboard: list[int] = []

    def take(self) -> None:
        if not (self._stream.isatty() and is_interactive(self._stream.fileno())):
            return
        self.is_taken = True
        if is_interactive(0):
            self._modes = termios.tcgetattr(0)
            self.keyboard = [0]
            tty.setcbreak(0)
        self._write(_TAKE)

    def give_back(self) -> None:
        with contextlib.suppress(OSError, termios.error):  # the terminal may have hung up
            if self.keyboard:
                termios.tcsetattr(0, termios.TCSAFLUSH, self._modes)
            if self.is_taken:
                self._write(_GIVE_BACK)
        self.is_taken, self.keyboard = False, []

    def read_keys(self) -> str:
        typed = os.read(0, 256).decode(errors="ignore")
        return _SPECIAL_KEY.sub("", typed) if typed else "\x1bq"

    def draw(self, table: Table) -> None:
        if not self.is_taken:
            self._write("\n".join(table.lines(_ROWS_IN_A_PLAIN_FRAME, 0)) + "\n\n")
            return
        width, height = os.get_terminal_size(self._stream.fileno())
        width, height = width or 80, height or 24
        lines = [line[:width] for line in table.lines(max(height - _LINES_AROUND_ROWS, 0), width)]
        lines[1] = f"\x1b[7m{lines[1]:{width}}\x1b[0m"
        lines += [""] * (height - 1 - len(lines)) + [table.footer()[:width]]
        self._write("".join(f"\x1b[{at}H\x1b[K{line}" for at, line in enumerate(lines[:height], 1)))

    def _write(self, text: str) -> None:
        self._terminal.write(text)
        self._stream.flush()
