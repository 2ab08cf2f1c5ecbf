"""Writes to the standard streams of the process, whatever the program has done to those in sys."""

import _io
import sys
from _io import BufferedWriter, FileIO, TextIOWrapper  # not `open`, which programs patch

from everycall._io.errors import error_line, is_broken_pipe

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import TextIO

OUTPUT, ERRORS = 1, 2

# None for a stream that was closed from the start: its number may belong to any file by now.
_ENCODINGS = {
    number: stream.encoding if stream else None
    for number, stream in ((OUTPUT, sys.__stdout__), (ERRORS, sys.__stderr__))
}


def write(number: int, writer: "Callable[[TextIO], object]") -> None:
    """Raises OSError if the stream cannot be written, unless that is because its reader left."""
    encoding = _ENCODINGS[number]
    if encoding is None:
        return
    try:
        with _open(number, encoding) as stream:
            writer(stream)
    except OSError as error:
        if number == OUTPUT and not is_broken_pipe(error):
            raise


def _open(number: int, encoding: str) -> "TextIO":
    file = FileIO(number, "w", closefd=False)
    if sys.platform == "win32":
        # A console would show plain bytes in its old code page.
        try:  # noqa: SIM105
            file, encoding = _io._WindowsConsoleIO(number, "w", closefd=False), "utf-8"
        except ValueError:
            pass
    return TextIOWrapper(BufferedWriter(file), encoding, "backslashreplace")


def say(message: str | BaseException) -> None:
    """Writes one line on standard error."""
    line = error_line(message)
    write(ERRORS, lambda stream: stream.write(line + "\n"))


def flush_program_output() -> None:
    """Makes it come before ours. The interpreter's own last flush reports what fails here."""
    for name in ("stdout", "stderr", "__stdout__", "__stderr__"):
        try:  # noqa: SIM105
            getattr(sys, name).flush()
        except Exception:
            pass
