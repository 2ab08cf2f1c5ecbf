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
    # While the table has the terminal, the program writes to another.
    ours, programs = os.openpty() if is_interactive(2) else (None, None)
    child = os.fork()
    if child:
        from everycall._live.run import follow

        if programs is not None:
            os.close(programs)
        return follow(child, ours, file, title)
    if ours is not None and programs is not None:
        nothing = os.open(os.devnull, os.O_RDONLY)
        for descriptor in filter(os.isatty, range(3)):
            os.dup2(programs if descriptor else nothing, descriptor)
        for descriptor in nothing, ours, programs:
            os.close(descriptor)
    return None
