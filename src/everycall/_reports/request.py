"""The first two steps of every report: read the profiles, and analyse them as a request asks."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING

from everycall._io.errors import ProfileError
from everycall._io.files import read_profile
from everycall._io.inputs import add_up
from everycall._native import model, reports
from everycall._reports.analysis import Analysis

if TYPE_CHECKING:
    from everycall._native.model import ProfileData

_MOST_NAMES_IN_AN_ERROR = 8


@dataclass(frozen=True)
class Request:
    """Which part of a profile is wanted. Without `must_match`, a pattern may match nothing."""

    raw: bool = False
    thread: Sequence[str] = ()
    process: Sequence[str] = ()
    focus: Sequence[re.Pattern[str]] = ()
    ignore: Sequence[re.Pattern[str]] = ()
    match: Sequence[re.Pattern[str]] = ()
    must_match: bool = True


def read(
    files: list[str],
    request: Request,
    progress: Callable[[int], None] = lambda done: None,
    *,
    keep_labels: bool = False,
) -> "ProfileData":
    """Adds up the wanted threads of `files`. `progress` is told how many are done."""
    filtered = bool(request.thread or request.process)
    seen: dict[str, None] = {}

    def read_each() -> Iterator[tuple[str, "ProfileData"]]:
        for done, file in enumerate(files, 1):
            data = read_profile(file)
            if filtered:
                _keep_tracks(file, data, request, seen)
            if request.raw:
                model.drop_correction(data)
            yield file, data
            progress(done)

    total = add_up(read_each(), keep_labels=keep_labels)
    if filtered and not model.tracks(total):
        names = list(seen)[:_MOST_NAMES_IN_AN_ERROR]
        more = " and more" if len(seen) > len(names) else ""
        raise ProfileError(f"no thread matches. There are: {', '.join(names)}{more}.")
    return total


def analyse(data: "ProfileData", request: Request) -> Analysis:
    """Narrows `data` in place, and makes it ready for the views."""
    selectors = map(_selector, (request.focus, request.ignore, request.match))
    result = reports.analyse(data, *selectors)
    _check_focus(request, result["focus_found"])
    if request.must_match and not result["match_found"]:
        raise ProfileError(f"no function matches '{request.match[0].pattern}'.")
    return Analysis(data, result)


def narrow(data: "ProfileData", request: Request) -> "ProfileData":
    """Only narrows `data`, for an export, a page or a merged file."""
    _check_focus(request, reports.narrow(data, _selector(request.focus), _selector(request.ignore)))
    return data


def _check_focus(request: Request, found: bool) -> None:
    if request.must_match and not found:
        raise ProfileError(f"no function matches --focus '{request.focus[0].pattern}'.")


def _selector(patterns: Sequence[re.Pattern[str]]) -> "reports.Selector":
    """Only a pattern with a slash or ".py" is tried on paths, since a plain word is too likely to
    be in the name of some folder."""
    for_paths = [each for each in patterns if re.search(r"/|\\\\|\.py", each.pattern)]

    def selects(name: str, file: str) -> bool:
        return any(each.search(name) for each in patterns) or any(
            each.search(file) for each in for_paths
        )

    return selects if patterns else None


def _keep_tracks(file: str, data: "ProfileData", request: Request, seen: dict[str, None]) -> None:
    tracks = model.tracks(data)
    if not tracks:
        raise ProfileError(f"{file} records no threads, so --thread and --process cannot be used.")
    seen.update((f"{track['thread']!r} in {track['process']!r}", None) for track in tracks)
    keep = [
        _matches(request.thread, track["thread"], track["thread_id"])
        and _matches(request.process, track["process"], track["process_id"])
        for track in tracks
    ]
    model.keep_tracks(data, keep)


def _matches(patterns: Sequence[str], name: str, number: int) -> bool:
    # threading names a thread "Thread-1 (target)": the first word is enough.
    exact = (name, name.partition(" (")[0], str(number))
    return not patterns or any(each in exact or fnmatchcase(name, each) for each in patterns)
