"""The output options that `report` and `diff` share."""

import argparse
import json
import math
import sys
from typing import TYPE_CHECKING, Any

from everycall._cli.patterns import StorePattern
from everycall._io.errors import error_line
from everycall._io.facts import warnings_of
from everycall._native import reports

if TYPE_CHECKING:
    from collections.abc import Mapping

    from everycall._native.model import ProfileData
    from everycall._reports.analysis import Analysis

_CLASSIC_SORT_NAMES = {
    "time": "self",
    "tottime": "self",
    "cumtime": "cumulative",
    "ncalls": "calls",
    "percall": "self-per-call",
}


def add_listing_options(parser: argparse.ArgumentParser, sorts: list[str]) -> None:
    group = parser.add_argument_group("output")
    group.add_argument(
        "-s",
        "--sort",
        type=lambda word: _CLASSIC_SORT_NAMES.get(word, word),
        choices=sorts,
        metavar="KEY",
        help=f"sort by {', '.join(sorts)}",
    )
    group.add_argument(
        "-n",
        "--limit",
        type=_count,
        metavar="N",
        help="show at most N lines; 0 for all, which is the default for --json and --csv",
    )
    group.add_argument(
        "--match", action=StorePattern, metavar="PATTERN", help="list only the functions that match"
    )
    formats = group.add_mutually_exclusive_group()
    for format in ("json", "csv"):
        formats.add_argument(
            f"--{format}",
            dest="format",
            action="store_const",
            const=format,
            default="text",
            help=f"write {format.upper()}, with times in seconds",
        )


def _count(word: str) -> int:
    if not word.isdecimal():
        raise argparse.ArgumentTypeError(f"{word!r} is not a whole number, 0 or more")
    return min(int(word), sys.maxsize)


def line_limit(options: argparse.Namespace, default_for_text: int) -> int:
    """-1 for none."""
    if options.limit is None:
        return default_for_text if options.format == "text" else -1
    return options.limit or -1


def describe(analysis: "Analysis") -> dict[str, object]:
    """The totals and warnings, for JSON."""
    totals: Mapping[str, object] = analysis.totals
    finite = {
        key: None if isinstance(value, float) and not math.isfinite(value) else value
        for key, value in totals.items()
    }
    return {**finite, "warnings": analysis.warnings}


def print_data(
    format: str, heading: dict[str, object], analysis: "Analysis", *view: str, **request: Any
) -> None:
    """JSON is `heading` with the lines as "rows". Both formats are UTF-8 in any locale."""
    text, _ = reports.render(analysis.report, *view, format=format, **request)
    if format == "json":
        text = f'{json.dumps(heading)[:-1]}, "rows": [\n{text}\n]}}\n'
    sys.stdout.flush()
    sys.stdout.buffer.write(text.encode())


def print_warnings(data: "ProfileData") -> None:
    """For output that has no place for them."""
    for warning in warnings_of(data):
        print(error_line(warning), file=sys.stderr)
