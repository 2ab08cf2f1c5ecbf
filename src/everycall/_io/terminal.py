"""What a stream can show. This imports next to nothing, as every error passes through it."""

import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TextIO


_USUAL_WIDTH = 80
_UNITS = ("s", "ms", "µs", "us", "ns")  # these stay with their numbers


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
        self.lines_written = 0  # counts a long line as often as a screen of usual width breaks it
        self._encoding = getattr(stream, "encoding", None) or "utf-8"
        is_terminal = getattr(stream, "isatty", bool)()
        self.width = self._columns() if is_terminal else 0
        self.colour = is_terminal and not os.getenv("NO_COLOR") and _knows_colours()
        self.ascii = not self._encoding.lower().startswith("utf")

    def _columns(self) -> int:
        try:
            return int(os.getenv("COLUMNS") or os.get_terminal_size(self._stream.fileno()).columns)
        except (OSError, ValueError, AttributeError):
            return 0

    def write(self, text: str) -> None:
        self.lines_written += text.count("\n")
        self._stream.write(text.encode(self._encoding, "backslashreplace").decode(self._encoding))

    def lines_for(self, sentence: str) -> int:
        return len(_broken(printable(sentence), self.width or _USUAL_WIDTH, 0))

    def say(self, sentence: str, indent: int = 0) -> None:
        """Writes a sentence that may hold anything, broken between words to fit."""
        lines = _broken(printable(sentence), self.width, indent)
        self.write("\n".join(lines) + "\n")
        self.lines_written += 0 if self.width else self.lines_for(sentence) - 1

    def say_whole(self, line: str) -> None:
        """For a command, which must stay one line to be copied."""
        self.write(printable(line) + "\n")

    def say_cut(self, line: str, faint: int) -> None:
        """Cuts what does not fit. The first `faint` characters are less important."""
        line = printable(line)
        if self.width and len(line) > self.width:
            line = line[: self.width - 3] + "..."
        self.write(f"\x1b[2m{line[:faint]}\x1b[0m{line[faint:]}\n" if self.colour else line + "\n")


def _knows_colours() -> bool:
    if os.name == "nt" and not os.getenv("TERM"):  # an old console would print the codes
        is_switched_on = getattr(__import__("nt"), "_supports_virtual_terminal", bool)
        return bool(os.getenv("WT_SESSION") or is_switched_on())
    return os.getenv("TERM") != "dumb"


def _broken(sentence: str, width: int, indent: int) -> list[str]:
    words: list[str] = []
    for word in sentence.split(" "):
        if words and word.rstrip(",.;") in _UNITS:
            words[-1] += " " + word
        else:
            words.append(word)
    lines = words[:1]
    for word in words[1:]:
        if width and len(lines[-1]) + 1 + len(word) > width:
            lines.append(" " * indent + word)
        else:
            lines[-1] += " " + word
    return lines
