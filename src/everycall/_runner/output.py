"""Where the main process's profile goes: into the file, and into a report."""

import os
import sys

from everycall._atomic import check_writable
from everycall._cli.main import describe_error
from everycall._errors import ProfileError
from everycall._facts import warnings_of
from everycall._files import write_profile
from everycall._native import model
from everycall._runner import console
from everycall._runner.program import Program
from everycall._runner.settings import Settings
from everycall._runner.spool import Spool, temporary_path

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import TextIO

    from everycall._native.model import ProfileData

_ENOUGH_RECURSION = 1000


def checked_path(file: str, program: Program) -> str:
    """Refuses a file that cannot be written. The result holds after a chdir."""
    if program.path and os.path.exists(file) and os.path.samefile(file, program.path):
        raise ProfileError(f"{file} is the program itself. Name another file after -o.")
    check_writable(file)
    return file if os.path.isabs(file) else os.path.join(os.getcwd(), file)


class Output:
    """A Destination. It completes `settings` with what children need in order to find it.

    With a `sort` key it prints the classic report.
    """

    def __init__(
        self,
        settings: Settings,
        program: Program,
        *,
        file: str | None,
        sort: str | None,
        summary: bool,
    ) -> None:
        self._file = file
        self._path = checked_path(file, program) if file else None
        self._program = program
        self._sort = sort
        self._summary = summary
        self._settings = settings
        self.period = settings.snapshot_every
        is_device = self._path and os.path.exists(self._path) and not os.path.isfile(self._path)
        stem = self._path if self._path and not is_device else os.path.abspath(program.name)
        settings.stem = stem.removesuffix(".prof")
        settings.main_process = os.getpid()
        settings.spool = temporary_path()
        self._spool = Spool(settings.spool)

    def expect_child(self) -> None:
        self._spool.open()

    def tick(self, capture: "Callable[[], ProfileData]") -> None:
        data = capture()
        self._spool.add_snapshots(data)
        self._save(data)

    def snapshot(self, capture: "Callable[[], ProfileData]") -> None:
        self._spool.request_snapshots()
        self.tick(capture)
        console.say(f"saved a snapshot in {self._file}")

    def deliver(self, data: "ProfileData") -> bool:
        self._spool.close_into(data, self._settings.stem)
        try:
            self._save(data)
        except (OSError, ProfileError) as error:
            rescue = temporary_path(".prof")
            try:
                write_profile(data, rescue)
            except (OSError, ProfileError):
                raise error from None
            cause = describe_error(error).rstrip(".")
            raise ProfileError(f"{cause}. The profile is in {rescue} instead.") from None
        self._report(data)
        return False

    def _save(self, data: "ProfileData") -> None:
        if self._path:
            model.add_fact(data, "command", " ".join(self._program.command))
            write_profile(data, self._path)

    def _report(self, data: "ProfileData") -> None:
        # The program's folder may hold files with the names of modules that reports import.
        program_path, sys.path = sys.path, self._program.library_path + sys.path
        sys.setrecursionlimit(max(sys.getrecursionlimit(), _ENOUGH_RECURSION))
        try:
            if self._sort:
                console.write(console.OUTPUT, lambda stream: self._print_classic(data, stream))
            if self._summary:
                console.write(console.ERRORS, lambda stream: _print_summary(data, stream))
                console.write(console.ERRORS, lambda stream: stream.write("\n"))
                console.say(f"saved {self._file}. Next: everycall view {self._file}")
            else:
                for warning in warnings_of(data):
                    console.say(warning)
        finally:
            sys.path = program_path

    def _print_classic(self, data: "ProfileData", stream: "TextIO") -> None:
        from everycall.pstats import Stats

        if model.tracks(data):
            stats = Stats._of_data(data, stream)
            stats.strip_dirs().sort_stats(self._sort or -1).print_stats()


def _print_summary(data: "ProfileData", stream: "TextIO") -> None:
    from everycall._summary import print_summary

    print_summary(data, stream)
