"""Where the main process's profile goes: into the file, and into a report."""

import os
import sys

from everycall._io.errors import ProfileError
from everycall._io.writing import check_writable
from everycall._runner.program import Program
from everycall._runner.report import Report
from everycall._runner.settings import Settings


def checked_path(file: str, program: Program) -> str:
    """Refuses a file that cannot be written. The result holds after a chdir."""
    if program.path and os.path.exists(file) and os.path.samefile(file, program.path):
        raise ProfileError(f"{file} is the program itself. Name another file after -o.")
    check_writable(file)
    return file if os.path.isabs(file) else os.path.join(os.getcwd(), file)


def name_places(settings: Settings, path: str, program: Program) -> None:
    """Completes `settings` with what children need in order to deliver their profiles."""
    is_device = os.path.exists(path) and not os.path.isfile(path)
    stem = path if path and not is_device else os.path.abspath(program.name)
    settings.stem = stem.removesuffix(".prof")
    settings.temporary_prefix = os.path.join(_temporary_folder(), "everycall-")
    outer, secret = os.urandom(8).hex(), os.urandom(16).hex()
    settings.parts_folder = os.path.join(settings.temporary_prefix + outer, secret)


class Output:
    """`path` is absolute, or empty if there is no file."""

    def __init__(self, settings: Settings, path: str, command: str, report: Report) -> None:
        self.report = report
        self.path = path
        self.command = command
        self.late_advice = (
            f"Merge in {os.path.basename(settings.stem)}.PID.prof for the missing calls."
        )
        if sys.platform != "win32" and os.geteuid() == 0:
            self.late_advice += (
                f" One that cannot write that saves {settings.temporary_prefix}*.prof."
            )


def _temporary_folder() -> str:
    folders = (os.environ.get(name, "") for name in ("TMPDIR", "TEMP", "TMP"))
    fallback = os.curdir if sys.platform == "win32" else "/tmp"
    return os.path.abspath(next(filter(os.path.isdir, folders), fallback))
