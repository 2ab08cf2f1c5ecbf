"""Starts the main process of a run."""

from everycall._runner.output import Output, checked_path, name_places
from everycall._runner.program import Program
from everycall._runner.recording import Recording
from everycall._runner.report import Report
from everycall._runner.settings import Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import NoReturn


def launch(
    program: Program, settings: Settings, *, file: str | None, sort: str | None, summary: bool
) -> "NoReturn":
    """Ends in the program's SystemExit. Recording goes on until its threads and atexit are done."""
    report = Report(program.library_path, file or "", sort or "", summary, program.code)
    path = checked_path(file, program) if file else ""
    command = " ".join(program.command)
    name_places(settings, path, program)
    if summary:
        settings.after_exec = (path, command, file, sort or "", summary)
    recording = Recording(settings, output=Output(settings, path, command, report))
    try:
        program.run(recording.profiler.enable)
    except SystemExit as ending:
        recording.exit_code = ending.code
        raise
