"""The way into a run for a new interpreter."""

import os
import sys

from everycall._native import process
from everycall._runner import spawning
from everycall._runner.recording import Recording
from everycall._runner.settings import Settings


def join(settings_text: str) -> None:
    """Starts recording this process, unless that has been done."""
    if Recording.latest:
        return
    settings = Settings.from_text(settings_text)
    if settings.subprocesses and not settings.shows_variables:
        spawning.hide_variables()
    # multiprocessing's two servers do none of the program's work, and always outlive it.
    statement = "".join(sys.orig_argv[-len(sys.argv) :][:1]) if sys.argv[:1] == ["-c"] else ""
    if spawning.RESOURCE_TRACKER in statement:
        return
    is_main = (os.getpid(), process.pid_namespace()) == (
        settings.main_process,
        settings.main_namespace,
    )
    if is_main and settings.after_exec:
        recording = _continue_after_exec(settings)
    else:
        is_fork_server = "from multiprocessing.forkserver import" in statement
        recording = Recording(settings, name=None if is_fork_server else _name())
    recording.profiler.enable()


def _continue_after_exec(settings: Settings) -> Recording:
    """The main process has saved its profile, and has become this interpreter."""
    from everycall._runner.output import Output
    from everycall._runner.report import Report

    path, command, *report = settings.after_exec
    output = Output(settings, path, command, Report(list(sys.path), *report))
    recording = Recording(settings, output=output)
    recording.exit_code = "unknown"
    process.take_over_file()
    return recording


def _name() -> str:
    """The script, or the module after -m."""
    if sys.argv[0] in ("-c", "-", ""):
        return ""
    return os.path.basename(sys.orig_argv[-len(sys.argv)])
