"""What the main process prints once its profile is saved."""

import sys

from everycall._io.facts import warnings_of
from everycall._native import files, model
from everycall._runner import console, lending

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TextIO

    from everycall._native.model import ProfileData

_ENOUGH_RECURSION = 1000
_COMMAND = "<command>"  # the path that the recorder gives to such code


class Report:
    """With a `sort` key it has the classic report. `file` is as the user named it, or empty.

    `code` is what was given with -c, for the summary to quote.
    """

    def __init__(
        self, library_path: list[str], file: str, sort: str, summary: bool, code: str = ""
    ) -> None:
        self._code = code
        self.file = file
        self._library_path = library_path
        self._sort = sort
        self._summary = summary

    def command(self) -> list[str]:
        """Prints the same from a new interpreter, which gets the profile on standard input."""
        arguments = (self._library_path, self.file, self._sort, self._summary)
        statement = (
            f"import sys; sys.path[:] = {self._library_path!a}\n{lending.BORROW}"
            f"from {__name__} import Report; Report(*{arguments!a}).print_from_input()"
        )
        return [sys.executable or "", "-P", "-W", "ignore", "-c", statement]

    def print_from_input(self) -> None:
        self.print(files.decode(sys.stdin.buffer.read(), self.file, True))

    def print(self, data: "ProfileData") -> None:
        # The program's folder may hold files with the names of modules that reports import.
        program_path, sys.path = sys.path, self._library_path + sys.path
        sys.setrecursionlimit(max(sys.getrecursionlimit(), _ENOUGH_RECURSION))
        try:
            if self._sort:
                console.write(console.OUTPUT, lambda stream: self._print_classic(data, stream))
            if self._summary:
                console.say(f"saved {self.file}")
                console.write(console.ERRORS, lambda stream: self._print_summary(data, stream))
            else:
                for warning in warnings_of(data):
                    console.say(warning)
        finally:
            sys.path = program_path

    def _print_classic(self, data: "ProfileData", stream: "TextIO") -> None:
        from everycall.pstats import Stats

        if model.tracks(data):
            stats = Stats._of_data(data, stream)
            stats.strip_dirs().sort_stats(self._sort).print_stats()

    def _print_summary(self, data: "ProfileData", stream: "TextIO") -> None:
        from everycall._reports.summary import print_summary

        if self._code:
            import linecache

            linecache.cache[_COMMAND] = (0, None, self._code.split("\n"), _COMMAND)
        print_summary(data, stream, self.file)
