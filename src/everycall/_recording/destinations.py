"""Where `@profiled` puts the profile of a call: standard error, one file, or a folder."""

import itertools
import os
import re
import sys
import threading
import time
from abc import ABC, abstractmethod
from contextlib import suppress
from typing import TYPE_CHECKING

from everycall._io.errors import ProfileError, error_line
from everycall._io.files import write_profile
from everycall._io.terminal import printable
from everycall._io.writing import check_writable
from everycall._native import model, recorder
from everycall._reports.summary import print_summary

if TYPE_CHECKING:
    from everycall._native.model import ProfileData

_SYSTEM, _SEPARATOR = os.name, os.sep
_LONGEST_STEM = 120
# The file is rewritten after each call, so it must not grow with a thread for each request.
_MOST_THREADS_KEPT_APART = 8


class Destination(ABC):
    def deliver(self, name: str, data: "ProfileData") -> None:
        """A failure is reported and not raised: the result of the call matters more."""
        try:
            self._put(name, data)
        except (ProfileError, OSError, ValueError, MemoryError) as error:
            with suppress(OSError, ValueError):  # standard error itself may be what failed
                print(error_line(error), file=sys.stderr)

    @abstractmethod
    def _put(self, name: str, data: "ProfileData") -> None: ...


def choose_destination(output: str | os.PathLike[str] | None) -> Destination:
    if output is None:
        return _StandardError()
    path = os.path.abspath(output)
    if os.path.isdir(path) or os.fspath(output).endswith(("/", os.sep)):
        return _Folder(path)
    check_writable(path)
    return _File(path)


def file_stem(name: str) -> str:
    """The end of `name`, in characters that every file system takes."""
    return re.sub(r"[^\w.-]+", "_", name, flags=re.ASCII)[-_LONGEST_STEM:].strip("._-")


def _process_id() -> int:
    """Past any patch of `os`."""
    return int(sys.modules[_SYSTEM].getpid())


def _make_folder(path: str) -> None:
    """As os.makedirs, but past any patch of `os`. A failure shows when the file is written."""
    with suppress(OSError):
        try:
            sys.modules[_SYSTEM].mkdir(path)
        except FileNotFoundError:
            if (parent := path.rpartition(_SEPARATOR)[0]) != path:
                _make_folder(parent)
                sys.modules[_SYSTEM].mkdir(path)


class _StandardError(Destination):
    def _put(self, name: str, data: "ProfileData") -> None:
        if sys.stderr is not None:
            print(f"Profile of {printable(name)}", file=sys.stderr)
            print_summary(data, sys.stderr)


class _Folder(Destination):
    def __init__(self, path: str) -> None:
        self._path = path
        self._numbers = itertools.count(1)

    def _put(self, name: str, data: "ProfileData") -> None:
        stem = file_stem(name.replace("<locals>.", ""))
        file = f"{stem}-{time.strftime('%Y%m%d-%H%M%S')}-{_process_id()}-{next(self._numbers)}.prof"
        _make_folder(self._path)
        write_profile(data, self._path + _SEPARATOR + file)


class _File(Destination):
    """The sum of all calls. A child process keeps its own sum, in a file named after its id."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._owner = _process_id()
        self._by_process: dict[int, tuple[ProfileData, threading.RLock]] = {}

    def _put(self, name: str, data: "ProfileData") -> None:
        path, process = self._path, _process_id()
        multiprocessing = sys.modules.get("multiprocessing")
        if process != self._owner or (multiprocessing and multiprocessing.parent_process()):
            stem, suffix = os.path.splitext(path)
            path = f"{stem}.{process}{suffix}"
        # Reentrant, since a collected generator or a signal handler can end a call at any time.
        total, lock = self._by_process.setdefault(process, (model.new_profile(), threading.RLock()))
        with lock:
            known = {track["thread"] for track in model.tracks(total)}
            names = {track["thread"] for track in model.tracks(data)}
            if len(known) >= _MOST_THREADS_KEPT_APART and not names <= known:
                recorder.name_threads(data, "other threads")
            model.merge(total, data)
            write_profile(total, path, atomic=True)
