"""The temporary folder through which child processes hand their profiles to the main one.

A child, known as PID-RANDOM, has these files in it:

    PID-RANDOM.running    its latest snapshot; empty until it has taken one
    PID-RANDOM.request    the main process is waiting for a new snapshot
    PID-RANDOM.done       all that it recorded

The main process closes the spool by renaming it. So a child's write either lands in time or fails,
and the child then saves a file of its own: no call is lost, and none is counted twice.
"""

import os
import sys
import time

from everycall._errors import ProfileError
from everycall._files import read_profile
from everycall._native import model

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from everycall._native.model import ProfileData

RUNNING, REQUEST, DONE = ".running", ".request", ".done"

_MOST_CHILDREN_KEPT_APART = 256
_SECONDS_FOR_ANSWERS = 2.0
_SECONDS_BETWEEN_LOOKS = 0.01
_sleep = time.sleep  # gevent replaces the attribute


def temporary_path(suffix: str = "") -> str:
    """An unused name in the folder for temporary files."""
    folders = (os.environ.get(name, "") for name in ("TMPDIR", "TEMP", "TMP"))
    folder = next(filter(os.path.isdir, folders), "/tmp")
    return os.path.abspath(os.path.join(folder, f"everycall-{os.urandom(8).hex()}{suffix}"))


def is_alive(process_id: int) -> bool:
    if sys.platform == "win32":
        return True  # there, os.kill would end the process
    try:
        with open(f"/proc/{process_id}/stat", "rb") as file:
            return file.read().rpartition(b") ")[2][:1] != b"Z"
    except OSError:
        pass
    try:
        os.kill(process_id, 0)
    except OSError as error:
        return isinstance(error, PermissionError)
    return True


def attempt(action: "Callable[[str], object]", path: str) -> bool:
    """Whether a change to the spool succeeded; any of its files can vanish at any time."""
    try:
        action(path)
    except OSError:
        return False
    return True


def create_empty(path: str) -> None:
    open(path, "xb").close()


class Spool:
    """The main process's side."""

    def __init__(self, folder: str) -> None:
        self._folder = folder
        self._is_open = False
        self._finished = model.new_profile()
        self._finished_children: set[str] = set()

    def open(self) -> None:
        """If this fails, each child saves a file of its own."""
        if not self._is_open and attempt(lambda path: os.mkdir(path, 0o700), self._folder):
            self._is_open = True

    def request_snapshots(self) -> None:
        """Waits, for a limited time, until every running child has taken one."""
        requests = [
            os.path.join(self._folder, child + REQUEST)
            for child in _children(self._folder, RUNNING)
            if is_alive(_process_id(child))
        ]
        for request in requests:
            attempt(create_empty, request)
        for _ in range(int(_SECONDS_FOR_ANSWERS / _SECONDS_BETWEEN_LOOKS)):
            if not any(map(os.path.exists, requests)):
                break
            _sleep(_SECONDS_BETWEEN_LOOKS)

    def add_snapshots(self, data: "ProfileData") -> None:
        """Adds the finished children, and the latest snapshots of the others."""
        for child in self._take_finished(self._folder):
            snapshot = _read(os.path.join(self._folder, child + RUNNING))
            if snapshot is not None:
                model.merge(data, snapshot, apart=True)
        model.merge(data, self._finished, apart=True)

    def close_into(self, data: "ProfileData", stem: str) -> None:
        """Adds the children that have ended, and warns of the calls that are missing."""
        closed = self._folder + "-closed"
        if self._is_open and attempt(lambda path: os.rename(path, closed), self._folder):
            self._is_open = False
            unfinished = self._take_finished(closed)
            killed = [child for child in unfinished if not is_alive(_process_id(child))]
            for child in killed:
                self._keep(child, _read(os.path.join(closed, child + RUNNING)))
            if killed:
                warning = f"{_processes(len(killed))} died without saving, so calls are missing."
                model.add_fact(self._finished, "warning", warning)
            if running := len(unfinished) - len(killed):
                warning = (
                    f"{_processes(running)} had not ended. "
                    f"Merge in {os.path.basename(stem)}.PID.prof for the missing calls."
                )
                model.add_fact(data, "warning", warning)
            for name in os.listdir(closed):
                attempt(os.unlink, os.path.join(closed, name))
            attempt(os.rmdir, closed)
        model.merge(data, self._finished, apart=True)

    def _take_finished(self, folder: str) -> list[str]:
        """Moves the finished children into memory, and returns the others."""
        running = _children(folder, RUNNING)
        for child in _children(folder, DONE):
            path = os.path.join(folder, child + DONE)
            part = _read(path)
            if part is None:
                warning = "The profile of a child process could not be read, so calls are missing."
                model.add_fact(self._finished, "warning", warning)
            self._keep(child, part)
            attempt(os.unlink, path)
        return [child for child in running if child not in self._finished_children]

    def _keep(self, child: str, part: "ProfileData | None") -> None:
        self._finished_children.add(child)
        if part is not None:
            apart = len(self._finished_children) <= _MOST_CHILDREN_KEPT_APART
            if not apart:
                model.name_process(part, "other finished processes")
            model.merge(self._finished, part, apart=apart)


def _children(folder: str, suffix: str) -> list[str]:
    try:
        names = sorted(os.listdir(folder))
    except OSError:
        return []
    return [name.removesuffix(suffix) for name in names if name.endswith(suffix)]


def _process_id(child: str) -> int:
    return int(child.partition("-")[0])


def _processes(count: int) -> str:
    return "1 child process" if count == 1 else f"{count} child processes"


def _read(path: str) -> "ProfileData | None":
    try:
        return read_profile(path) if os.path.getsize(path) else None
    except (OSError, ProfileError):
        return None
