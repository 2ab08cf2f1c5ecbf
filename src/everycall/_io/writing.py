"""Writes files, in C, so that nothing which the program has patched is on the way.

src/recorder/system/disk.h gives the contracts. Each function raises an OSError that names the path.
"""

from everycall._native import files

TYPE_CHECKING = False
if TYPE_CHECKING:
    from os import PathLike
    from typing import TypeAlias

    Path: TypeAlias = str | bytes | PathLike[str] | PathLike[bytes]


def write_in_place(path: "Path", content: bytes) -> None:
    """As cProfile does: the file may be open already, or have other names."""
    files.write(path, content, False)


def write_atomically(path: "Path", content: bytes) -> None:
    """Whole or not at all, wherever a rename can work."""
    files.write(path, content, True)


def check_writable(path: "Path") -> None:
    """Raises what a write would, as far as that can be known now."""
    files.check_writable(path)
