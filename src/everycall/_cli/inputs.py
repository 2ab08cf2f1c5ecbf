"""The options with which every verb chooses what to read."""

import argparse
from collections.abc import Callable, Iterator
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING

from everycall._errors import ProfileError
from everycall._files import read_profile
from everycall._inputs import add_up, find_files
from everycall._native import model

if TYPE_CHECKING:
    from everycall._native.model import ProfileData

_MOST_NAMES_IN_AN_ERROR = 8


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


def load_inputs(options: argparse.Namespace) -> "ProfileData":
    return load_files(find_files(options.files), options)


def load_files(
    files: list[str],
    options: argparse.Namespace,
    progress: Callable[[int], None] = lambda done: None,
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

    total = add_up(read_each())
    if filtered and not model.tracks(total):
        names = list(seen)[:_MOST_NAMES_IN_AN_ERROR]
        more = " and more" if len(seen) > len(names) else ""
        raise ProfileError(f"no thread matches. There are: {', '.join(names)}{more}.")
    return total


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
