"""`everycall view`: writes the viewer's page and opens it."""

import argparse
import os
import sys
import webbrowser
from pathlib import Path

from everycall._atomic import check_writable, write_atomically
from everycall._cli.inputs import add_input_options, load_files
from everycall._errors import ProfileError
from everycall._inputs import find_files
from everycall._viewer import render_page


def main(arguments: list[str]) -> int:
    options = _parser().parse_args(arguments)
    files = find_files(options.files)
    first = Path(os.path.abspath(options.files[0])).name
    output = options.output or first.removesuffix(".gz").removesuffix(".prof") + ".prof.html"
    if os.path.exists(output) and any(os.path.samefile(output, file) for file in files):
        raise ProfileError(f"{output} is a profile to be read. Give -o another name for the page.")
    check_writable(output)
    title = first if len(options.files) == 1 else f"{first} and {len(options.files) - 1} more"
    page = render_page(load_files(files, options), title=title, source=options.source)
    write_atomically(output, page.encode())
    path = os.path.abspath(output)
    print("".join(c if c.isprintable() else ascii(c)[1:-1] for c in path), flush=True)
    if options.open and _has_display() and not webbrowser.open(Path(path).as_uri()):
        print("everycall: no browser was found. Open the page yourself.", file=sys.stderr)
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="everycall view",
        description="Writes a profile as one HTML page, prints its path, and opens it where there "
        "is a display. The page needs no server and no network.",
    )
    parser.add_argument(
        "-o", "--output", metavar="PAGE", help="where to write it (default: NAME.prof.html, here)"
    )
    parser.add_argument(
        "--no-source", dest="source", action="store_false", help="put no source code in the page"
    )
    parser.add_argument(
        "--no-open", dest="open", action="store_false", help="do not start a browser"
    )
    add_input_options(parser)
    return parser


def _has_display() -> bool:
    """Without one, `webbrowser` would start a text browser, which cannot show the page."""
    if any(os.environ.get(name) for name in ("BROWSER", "DISPLAY", "WAYLAND_DISPLAY")):
        return True
    return sys.platform in ("darwin", "win32") and "SSH_CONNECTION" not in os.environ
