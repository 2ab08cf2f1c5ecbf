"""Splits `run --live` in two: a child runs the program, and the parent draws the table.

The program then shares its process with nothing more than under `--snapshot-every`.
This module is on the way to it, so it imports next to nothing.
"""

import os

from everycall._io.errors import ProfileError


def is_interactive(descriptor: int) -> bool:
    """A background job must leave the terminal alone."""
    try:
        return os.getenv("TERM") != "dumb" and os.tcgetpgrp(descriptor) == os.getpgrp()
    except OSError:
        return False


def fork_for_table(file: str, title: str) -> int | None:
    """Returns None in the child. The parent gets the child's status, once that has ended."""
    if os.path.exists(file) and not os.path.isfile(file):
        raise ProfileError(f"--live reads the profile back, so {file} must be a regular file.")
    held = _nameless_file()
    child = os.fork()
    if child:
        from everycall._attach.live_run import follow

        return follow(child, held, file, title)
    if is_interactive(2):
        nothing = os.open(os.devnull, os.O_RDONLY)
        for descriptor in filter(os.isatty, range(3)):
            os.dup2(held if descriptor else nothing, descriptor)
        os.close(nothing)
    os.close(held)
    return None


def _nameless_file() -> int:
    folder = next(filter(os.path.isdir, [os.getenv("TMPDIR", "")]), "/tmp")
    path = os.path.join(folder, f"everycall-{os.urandom(8).hex()}")
    descriptor = os.open(path, os.O_RDWR | os.O_APPEND | os.O_CREAT | os.O_EXCL, 0o600)
    os.unlink(path)
    return descriptor
