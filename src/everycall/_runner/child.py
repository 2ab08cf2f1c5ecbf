"""The way into a run for a new interpreter."""

import os
import sys

from everycall._runner.recording import Recording
from everycall._runner.settings import Settings


def join(settings_text: str) -> None:
    """Starts recording this process, unless that has been done."""
    # multiprocessing's two servers do none of the program's work, and always outlive it.
    statement = "".join(sys.orig_argv[-len(sys.argv) :][:1]) if sys.argv[:1] == ["-c"] else ""
    if Recording.latest or "from multiprocessing.resource_tracker import" in statement:
        return
    settings = Settings.from_text(settings_text)
    is_fork_server = "from multiprocessing.forkserver import" in statement
    Recording(settings, name=None if is_fork_server else _name()).profiler.enable()


def _name() -> str:
    """The script, or the module after -m."""
    if sys.argv[0] in ("-c", "-", ""):
        return ""
    return os.path.basename(sys.orig_argv[-len(sys.argv)])
