"""The text of profiled lines, and never that of a file which has changed since the run.

A profile may come from a stranger and name any path. So a file is read only if it is a regular file
with the recorded size and time of change, and shown only if it is a Python file or a script.
"""

import io
import os
import stat
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from everycall._native.reports import Place

_LARGEST_FILE = 1 << 22
_SEVERAL_VERSIONS = -2  # SIZE_OF_SEVERAL_VERSIONS of src/core/model/sources.h


class SourceText:
    """`notes` has a sentence for each file whose text was asked for and cannot be shown."""

    def __init__(self) -> None:
        self.notes: list[str] = []
        self._files: dict[str, list[str]] = {}

    def line(self, place: "Place", number: int) -> str | None:
        _, path, short_path, _, size, modified = place
        if path not in self._files:
            found = _registered(path) or _read(path, size, modified)
            self._files[path] = [] if isinstance(found, str) else found
            if isinstance(found, str) and not path.startswith("<"):
                self.notes.append(f"{short_path} {found}, so its text is not shown.")
        lines = self._files[path]
        return lines[number - 1].rstrip().expandtabs(4) if 0 < number <= len(lines) else None


def _registered(path: str) -> list[str] | None:
    """A notebook's cells are in no file: they are given to linecache, with no time of change."""
    match getattr(sys.modules.get("linecache"), "cache", {}).get(path):
        case (_, None, list(lines), _):
            return lines
    return None


def _read(path: str, size: int, modified: int) -> list[str] | str:
    """Returns the lines, or why there are none."""
    if size == _SEVERAL_VERSIONS:
        return "was profiled in several versions"
    if size < 0:
        return "was not found when the profile was recorded"
    if os.name == "nt" and path.replace("/", "\\").startswith(("\\\\", "\\??\\")):
        return "is on a network share"
    try:
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode) or (status.st_size, status.st_mtime_ns) != (
            size,
            modified,
        ):
            return "has changed since the run"
        if size > _LARGEST_FILE:
            return "is too large"
        with io.FileIO(path) as file:  # not `open`, which programs patch
            content = file.read(size)
        if not path.lower().endswith((".py", ".pyw")) and not content.startswith(b"#!"):
            return "is not Python source"
        from importlib.util import decode_source

        return decode_source(content).split("\n")
    except Exception:  # at the end of a run, the program's patches of `os` are still in place
        return "cannot be read"
