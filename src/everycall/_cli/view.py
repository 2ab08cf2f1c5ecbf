"""`everycall view`: writes the viewer's page and opens it."""

import argparse
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from everycall._cli.inputs import add_input_options, check_output, load_files, title_of
from everycall._io.errors import error_line
from everycall._io.inputs import find_files
from everycall._io.terminal import printable
from everycall._io.writing import write_atomically

if TYPE_CHECKING:
    from everycall._native.model import ProfileData


def main(arguments: list[str]) -> int:
    options = _parser().parse_intermixed_args(arguments)
    files = find_files(options.files)
    stem = title_of(options.files[:1]).removesuffix(".gz").removesuffix(".prof")
    output = options.output or f"{stem}.prof.html"
    write_page(output, files, load_files(files, options), title_of(options.files), options)
    return 0


def write_page(
    output: str,
    inputs: list[str],
    data: "ProfileData",
    title: str,
    options: argparse.Namespace,
    baseline: "ProfileData | None" = None,
) -> None:
    """Prints the page's path, and opens it where there is a display."""
    import webbrowser

    from everycall._viewer import render_page_and_notes

    check_output(output, inputs)
    page, notes = render_page_and_notes(data, title=title, baseline=baseline, source=options.source)
    write_atomically(output, page.encode())
    path = os.path.abspath(output)
    print(printable(path), flush=True)
    print_notes(notes)
    if options.open and _has_display() and not webbrowser.open(Path(path).as_uri()):
        print("everycall: no browser was found. Open the page yourself.", file=sys.stderr)


def print_notes(notes: str) -> None:
    for note in notes.splitlines():
        print(error_line(note), file=sys.stderr)


def add_page_options(parser: "argparse._ActionsContainer") -> None:
    parser.add_argument(
        "--no-source", dest="source", action="store_false", help="put no source code in the page"
    )
    parser.add_argument(
        "--no-open", dest="open", action="store_false", help="do not start a browser"
    )


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="everycall view",
        description="Writes a profile as one HTML page, prints its path, and opens it where there "
        "is a display. The page needs no server and no network. It holds the source of the "
        "functions that ran, unless you give --no-source.",
    )
    parser.add_argument(
        "-o", "--output", metavar="PAGE", help="where to write it (default: NAME.prof.html, here)"
    )
    add_page_options(parser)
    add_input_options(parser)
    return parser


def _has_display() -> bool:
    """Without one, `webbrowser` would start a text browser, which cannot show the page."""
    if any(os.environ.get(name) for name in ("BROWSER", "DISPLAY", "WAYLAND_DISPLAY")):
        return True
    return sys.platform in ("darwin", "win32") and "SSH_CONNECTION" not in os.environ
