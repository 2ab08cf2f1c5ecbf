"""`everycall export`: writes a profile in another tool's format."""

import argparse
import marshal
import os
import sys
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING

from everycall._cli.inputs import add_input_options, check_output, load_files, title_of
from everycall._cli.view import print_notes
from everycall._io.errors import ProfileError
from everycall._io.files import gzipped
from everycall._io.inputs import find_files
from everycall._io.writing import write_atomically
from everycall._native import classic, exports

if TYPE_CHECKING:
    from everycall._native.model import ProfileData

# For each format: what reads it, and the file names that suggest it, apart from a final ".gz".
_FORMATS = {
    "callgrind": ("KCachegrind, callgrind_annotate", ("callgrind.out*", "*.callgrind")),
    "chrome": ("Perfetto; needs `run --timeline`", ("*.trace.json", "trace.json")),
    "dot": ("Graphviz", ("*.dot", "*.gv")),
    "folded": ("flamegraph.pl, inferno", ("*.folded", "*.collapsed")),
    "html": ("a browser: the page of `view`", ("*.html", "*.htm")),
    "pprof": ("go tool pprof, Parca", ("*.pprof", "*.pb")),
    "pstats": ("pstats, snakeviz: the table alone", ("*.pstats", "*.prof")),
    "pyroscope": ("pprof, pruned to Pyroscope's limits", ()),
    "speedscope": ("speedscope", ("*.speedscope.json", "*.speedscope")),
}
_WITH_LIMIT = ("dot", "folded", "pprof", "pyroscope", "speedscope")
_ALWAYS_GZIPPED = ("pprof", "pyroscope")

# By default Pyroscope refuses a profile with more. The bytes count before compression.
_PYROSCOPE_STACKS = 16_000
_PYROSCOPE_BYTES = 4 << 20


def main(arguments: list[str]) -> int:
    options = _parser().parse_intermixed_args(arguments)
    output = options.output
    format = options.format or _guess_format(output)
    if options.limit is not None and format not in _WITH_LIMIT:
        raise ProfileError(f"--limit is for {', '.join(_WITH_LIMIT)}, not for {format}.")
    if options.limit is not None and options.limit < 1:
        raise ProfileError("--limit must be 1 or more.")
    compress = format in _ALWAYS_GZIPPED or output.lower().endswith(".gz")
    files = find_files(options.files)
    _check_output(output, files, binary=compress or format == "pstats")

    content, notes = _convert(load_files(files, options), format, options)
    if compress:
        content = gzipped(content)
    if output == "-":
        sys.stdout.buffer.write(content)
    else:
        write_atomically(output, content)
    print_notes(notes)
    return 0


def _parser() -> argparse.ArgumentParser:
    formats = "\n".join(
        f"  {format:12}{reader:37}{' '.join(names[:1])}".rstrip()
        for format, (reader, names) in _FORMATS.items()
    )
    parser = argparse.ArgumentParser(
        prog="everycall export",
        description="Converts profiles for another tool.",
        epilog=f"formats, their readers, and the names that choose them:\n{formats}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        metavar="OUT",
        help="the file to write, or - for standard output; a name that ends in .gz is gzipped",
    )
    parser.add_argument(
        "--format", choices=_FORMATS, metavar="FORMAT", help="see below; by default OUT tells it"
    )
    parser.add_argument(
        "--limit",
        type=int,
        metavar="N",
        help="keep the N heaviest stacks; for dot, N functions (default 50)",
    )
    parser.add_argument(
        "--no-source", dest="source", action="store_false", help="embed no source code in html"
    )
    add_input_options(parser)
    return parser


def _guess_format(output: str) -> str:
    name = os.path.basename(output).lower().removesuffix(".gz")
    for format, (_, patterns) in _FORMATS.items():
        if any(fnmatchcase(name, pattern) for pattern in patterns):
            return format
    raise ProfileError(
        f"the name {output} does not tell the format. Add --format with one of: "
        f"{', '.join(_FORMATS)}."
    )


def _check_output(output: str, files: list[str], *, binary: bool) -> None:
    if output == "-":
        if binary and sys.stdout.isatty():
            raise ProfileError("this format is not text. Redirect the output, or give -o FILE.")
        return
    check_output(output, files)


def _convert(data: "ProfileData", format: str, options: argparse.Namespace) -> tuple[bytes, str]:
    """Returns the content, and lines of notes on it."""
    title = title_of(options.files)
    limit = min(options.limit or 0, sys.maxsize)
    if format == "html":
        from everycall._viewer import render_page_and_notes

        page, notes = render_page_and_notes(data, title=title, source=options.source)
        return page.encode(), exports.notes(data) + notes
    if format == "pstats":
        return marshal.dumps(classic.stats_dict(data)), exports.notes(data)
    if format == "pyroscope":
        return _fit_pyroscope(data, title, min(limit or _PYROSCOPE_STACKS, _PYROSCOPE_STACKS))
    if format == "chrome" and not exports.has_timeline(data):
        raise ProfileError(
            f"there is no timeline in {title}. Record one with `everycall run --timeline`."
        )
    try:
        return exports.convert(data, format, title, limit)
    except OverflowError as refusal:
        raise ProfileError(str(refusal)) from None


def _fit_pyroscope(data: "ProfileData", title: str, limit: int) -> tuple[bytes, str]:
    while limit:
        content, notes = exports.convert(data, "pprof", title, limit)
        if len(content) <= _PYROSCOPE_BYTES:
            return content, notes
        limit = limit * 3 // 4
    raise ProfileError(f"{title} has too many threads for Pyroscope. Choose some with --thread.")
