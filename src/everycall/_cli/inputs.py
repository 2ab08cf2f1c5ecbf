"""The options with which every verb chooses what to read."""

import argparse
import os
import re
from collections.abc import Callable, Iterator
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING

from everycall._cli.patterns import AppendPattern
from everycall._io.errors import ProfileError
from everycall._io.files import read_profile
from everycall._io.inputs import add_up, find_files
from everycall._io.writing import check_writable
from everycall._native import model, reports

if TYPE_CHECKING:
    from everycall._native.model import ProfileData
    from everycall._native.reports import ReportData

_MOST_NAMES_IN_AN_ERROR = 8
_FOCUS, _IGNORE = 1, 2  # PruneMark of src/core/reports/prune.h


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


def find_functions(report: "ReportData", patterns: list[re.Pattern[str]]) -> list[bool]:
    """Whether each function matches. Only a pattern with a slash or ".py" is tried on paths,
    since a plain word is too likely to be in the name of some folder."""
    for_paths = [each for each in patterns if re.search(r"/|\\\\|\.py", each.pattern)]
    return [
        any(each.search(name) for each in patterns) or any(each.search(file) for each in for_paths)
        for name, _, _, _, file, _ in reports.functions(report)
    ]


def title_of(paths: list[str]) -> str:
    first = os.path.basename(os.path.abspath(paths[0]))
    return first if len(paths) == 1 else f"{first} and {len(paths) - 1} more"


def check_output(output: str, inputs: list[str]) -> None:
    if os.path.isfile(output) and any(os.path.samefile(output, file) for file in inputs):
        raise ProfileError(f"{output} is also an input, and would be lost. Name another file.")
    check_writable(output)


def load_inputs(options: argparse.Namespace) -> "ProfileData":
    return load_files(find_files(options.files), options)


def load_files(
    files: list[str],
    options: argparse.Namespace,
    progress: Callable[[int], None] = lambda done: None,
    *,
    must_match: bool = True,
    keep_labels: bool = False,
) -> "ProfileData":
    """Reads, filters and adds up `files`. `progress` is told how many are done."""
    filtered = bool(options.thread or options.process)
    seen: dict[str, None] = {}

    def read_each() -> Iterator[tuple[str, "ProfileData"]]:
        for done, file in enumerate(files, 1):
            data = read_profile(file)
            if filtered:
                _filter_tracks(file, data, options, seen)
            if options.raw:
                model.drop_correction(data)
            yield file, data
            progress(done)

    total = add_up(read_each(), keep_labels=keep_labels)
    if filtered and not model.tracks(total):
        names = list(seen)[:_MOST_NAMES_IN_AN_ERROR]
        more = " and more" if len(seen) > len(names) else ""
        raise ProfileError(f"no thread matches. There are: {', '.join(names)}{more}.")
    if options.focus or options.ignore:
        _prune(total, options, must_match)
    return total


def _prune(data: "ProfileData", options: argparse.Namespace, must_match: bool) -> None:
    report = reports.open_report(data)
    focused = find_functions(report, options.focus)
    ignored = find_functions(report, options.ignore)
    if options.focus and must_match and not any(focused):
        raise ProfileError(f"no function matches --focus '{options.focus[0].pattern}'.")
    pairs = zip(focused, ignored, strict=True)
    marks = bytes(_IGNORE if ignore else _FOCUS * focus for focus, ignore in pairs)
    reports.prune(data, marks, bool(options.focus))


def _filter_tracks(
    file: str, data: "ProfileData", options: argparse.Namespace, seen: dict[str, None]
) -> None:
    tracks = model.tracks(data)
    if not tracks:
        raise ProfileError(f"{file} records no threads, so --thread and --process cannot be used.")
    seen.update((f"{track['thread']!r} in {track['process']!r}", None) for track in tracks)
    keep = [
        _matches(options.thread, track["thread"], track["thread_id"])
        and _matches(options.process, track["process"], track["process_id"])
        for track in tracks
    ]
    model.keep_tracks(data, keep)


def _matches(patterns: list[str], name: str, number: int) -> bool:
    # threading names a thread "Thread-1 (target)": the first word is enough.
    exact = (name, name.partition(" (")[0], str(number))
    return not patterns or any(each in exact or fnmatchcase(name, each) for each in patterns)
