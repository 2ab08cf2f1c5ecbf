"""What a stream can show. This imports next to nothing, as every error passes through it."""

import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TextIO


def printable(text: str) -> str:
    """Escapes what a terminal would obey, or could not show."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def without_controls(text: str) -> str:
    """Escapes what a terminal would obey, but keeps the lines. This is quick on a whole report."""
    controls = [*range(0x0A), *range(0x0B, 0x20), *range(0x7F, 0xA0)]
    directions = [0x061C, 0x200E, 0x200F, *range(0x2028, 0x202F), *range(0x2066, 0x206A)]
    escapes = {code: f"\\x{code:02x}" for code in controls}
    return text.translate(escapes | {code: f"\\u{code:04x}" for code in directions})


class Terminal:
    """`width` is 0 where there is no limit."""

    def __init__(self, stream: "TextIO") -> None:
        self._stream = stream
        self._encoding = getattr(stream, "encoding", None) or "utf-8"
        is_terminal = getattr(stream, "isatty", bool)()
        self.width = self._columns() if is_terminal else 0
        self.colour = is_terminal and not os.getenv("NO_COLOR") and os.getenv("TERM") != "dumb"
        self.ascii = not self._encoding.lower().startswith("utf")

    def _columns(self) -> int:
        try:
            return int(os.getenv("COLUMNS") or os.get_terminal_size(self._stream.fileno()).columns)
        except (OSError, ValueError, AttributeError):
            return 0

    def write(self, text: str) -> None:
        self._stream.write(text.encode(self._encoding, "backslashreplace").decode(self._encoding))

    def say(self, sentence: str) -> None:
        """Writes a sentence that may hold anything, broken between words to fit."""
        line, *words = printable(sentence).split(" ")
        for word in words:
            if self.width and len(line) + 1 + len(word) > self.width:
                self.write(line + "\n")
                line = word
            else:
                line += " " + word
        self.write(line + "\n")
