"""Where a child process's profile goes: into the spool, or into a file of its own."""

import os
import sys
import time

from everycall._errors import ProfileError
from everycall._files import write_profile
from everycall._native import model
from everycall._runner import console, spool
from everycall._runner.settings import Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from everycall._native.model import ProfileData

_SECONDS_BETWEEN_LOOKS_FOR_A_REQUEST = 0.1


class Part:
    """A Destination. `name` serves unless multiprocessing gives the process one."""

    def __init__(self, settings: Settings, name: str) -> None:
        self._settings = settings
        self._name = name
        self._inherited_name = _multiprocessing_name()
        self._own_file = ""
        self._last_snapshot = time.monotonic()
        self._choose_identity()
        self.period = settings.snapshot_every
        if settings.snapshot_signal:
            self.period = min(self.period or float("inf"), _SECONDS_BETWEEN_LOOKS_FOR_A_REQUEST)

    def _choose_identity(self) -> None:
        self._base = os.path.join(self._settings.spool, f"{os.getpid()}-{os.urandom(4).hex()}")

    def announce(self) -> None:
        """Lets the main process know that calls are missing if we never deliver."""
        spool.attempt(spool.create_empty, self._base + spool.RUNNING)

    def expect_child(self) -> None:
        """The spool is open already, or closed for good."""

    def tick(self, capture: "Callable[[], ProfileData]") -> None:
        every = self._settings.snapshot_every
        requested = os.path.exists(self._base + spool.REQUEST)
        if requested or (every and time.monotonic() - self._last_snapshot >= every):
            self.snapshot(capture)
        if requested:
            spool.attempt(os.unlink, self._base + spool.REQUEST)

    def snapshot(self, capture: "Callable[[], ProfileData]") -> None:
        self._last_snapshot = time.monotonic()
        self._save(capture(), spool.RUNNING)

    def deliver(self, data: "ProfileData") -> bool:
        handed_over = self._save(data, spool.DONE)
        for suffix in (spool.RUNNING, spool.REQUEST):
            spool.attempt(os.unlink, self._base + suffix)
        if handed_over:
            self._choose_identity()
        else:
            console.say(f"child process {os.getpid()} saved its own profile in {self._own_file}")
            if not spool.is_alive(self._settings.main_process):
                spool.attempt(os.rmdir, self._settings.spool)
        return handed_over

    def _save(self, data: "ProfileData", suffix: str) -> bool:
        """Returns whether the spool took it."""
        name = _multiprocessing_name()
        model.name_process(data, self._name if name == self._inherited_name else name)
        if not self._own_file and spool.is_alive(self._settings.main_process):
            try:
                write_profile(data, self._base + suffix)
                return True
            except (OSError, ProfileError):
                pass
        self._own_file = self._own_file or _unused_name(f"{self._settings.stem}.{os.getpid()}")
        write_profile(data, self._own_file)
        spool.attempt(os.unlink, self._base + spool.RUNNING)
        return False


def _multiprocessing_name() -> str:
    current = getattr(sys.modules.get("multiprocessing.process"), "_current_process", None)
    return str(getattr(current, "name", "MainProcess"))


def _unused_name(stem: str) -> str:
    path, number = f"{stem}.prof", 1
    while os.path.exists(path):
        number += 1
        path = f"{stem}-{number}.prof"
    return path
