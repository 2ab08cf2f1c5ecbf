"""The options with which every verb chooses what to read."""

import argparse
import os
from collections.abc import Callable
from typing import TYPE_CHECKING

from everycall._cli.patterns import AppendPattern
from everycall._io.errors import ProfileError
from everycall._io.writing import check_writable
from everycall._reports.request import Request, narrow, read

if TYPE_CHECKING:
    from everycall._native.model import ProfileData


def add_input_options(parser: argparse.ArgumentParser) -> None:
    """Adds the files, as `options.files`, and the filters."""
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="a profile, or a folder of them; several add up"
    )
    add_filter_options(parser)


def add_filter_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("input")
    group.add_argument(
        "--raw", action="store_true", help="times as measured, with the profiler's cost left in"
    )
    for kind in ("thread", "process"):
        group.add_argument(
            f"--{kind}",
            action="append",
            default=[],
            metavar="NAME",
            help=f"only this {kind}: a name, with * as a wildcard, or an id; may be repeated",
        )
    for name, text in ("focus", "keep only"), ("ignore", "leave out"):
        group.add_argument(
            f"--{name}",
            action=AppendPattern,
            default=[],
            metavar="PATTERN",
            help=f"{text} what ran inside the functions whose name or file matches this regular "
            "expression; may be repeated",
        )


def request_of(options: argparse.Namespace, *, must_match: bool = True) -> Request:
    match = getattr(options, "match", None)
    return Request(
        raw=options.raw,
        thread=options.thread,
        process=options.process,
        focus=options.focus,
        ignore=options.ignore,
        match=[match] if match else [],
        must_match=must_match,
    )


def title_of(paths: list[str]) -> str:
    first = os.path.basename(os.path.abspath(paths[0]))
    return first if len(paths) == 1 else f"{first} and {len(paths) - 1} more"


def check_output(output: str, inputs: list[str]) -> None:
    if os.path.isfile(output) and any(os.path.samefile(output, file) for file in inputs):
        raise ProfileError(f"{output} is also an input, and would be lost. Name another file.")
    if output.endswith(".py") and os.path.isfile(output):
        raise ProfileError(f"{output} is Python source, and would be lost. Name another file.")
    check_writable(output)


def load_files(
    files: list[str],
    options: argparse.Namespace,
    progress: Callable[[int], None] = lambda done: None,
    *,
    keep_labels: bool = False,
) -> "ProfileData":
    """Reads, filters and adds up `files`. `progress` is told how many are done."""
    request = request_of(options)
    return narrow(read(files, request, progress, keep_labels=keep_labels), request)
