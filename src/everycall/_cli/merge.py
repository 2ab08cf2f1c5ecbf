"""`everycall merge`: adds profiles up into one file."""

import argparse
import os
import sys
import time

from everycall._cli.inputs import add_input_options, check_output, load_files
from everycall._cli.listing import print_warnings
from everycall._io.errors import error_line
from everycall._io.files import gzipped, profile_to_bytes
from everycall._io.inputs import find_files
from everycall._io.writing import write_atomically
from everycall._reports.presentation import counted

_SECONDS_BETWEEN_REPORTS = {True: 0.5, False: 5.0}  # by whether it is a terminal


class Progress:
    """Keeps quiet about short work. On a terminal, it rewrites one line."""

    def __init__(self, total: int) -> None:
        self._total = total
        self._is_terminal = sys.stderr.isatty()
        self._last = time.monotonic()
        self._line_is_open = False

    def __call__(self, done: int) -> None:
        now = time.monotonic()
        if now - self._last >= _SECONDS_BETWEEN_REPORTS[self._is_terminal]:
            self._last = now
            self._line_is_open = self._is_terminal
            line = f"everycall: read {done:,} of {self._total:,} files"
            print(line, end="\r" if self._is_terminal else "\n", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._line_is_open:
            print("\x1b[K", end="", file=sys.stderr, flush=True)


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="everycall merge",
        description="Adds profiles up into one file, call trees included. Threads of the same name "
        "become one. If any input is bad, OUT stays as it was.",
    )
    parser.add_argument("-o", "--output", required=True, metavar="OUT", help="the file to write")
    add_input_options(parser)
    options = parser.parse_intermixed_args(arguments)
    check_output(options.output, [])
    files = [file for path in options.files for file in _inputs_at(path, options.output)]
    progress = Progress(len(files))
    try:
        data = load_files(files, options, progress, keep_labels=True)
    finally:
        progress.close()
    content = profile_to_bytes(data)
    if options.output.endswith(".gz"):
        content = gzipped(content)
    write_atomically(options.output, content)
    print_warnings(data)
    print(
        error_line(f"merged {counted(len(files), 'file')} into {options.output}"), file=sys.stderr
    )
    return 0


def _inputs_at(path: str, output: str) -> list[str]:
    """An earlier result that lies in the folder would count everything twice."""
    files = find_files([path])
    if os.path.isdir(path) and os.path.exists(output) and len(files) > 1:
        return [file for file in files if not os.path.samefile(file, output)]
    return files
