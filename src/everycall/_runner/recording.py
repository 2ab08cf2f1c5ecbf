"""Records one process of a run, and sees to it that the profile is saved however the process ends.

The methods of Recording are called by the interpreter and by the watcher of _native.process, always
unrecorded. Those that save run in a thread of their own, one at a time.
"""

import atexit
import os
import sys
from _thread import allocate_lock

from everycall._errors import ProfileError
from everycall._native import process
from everycall._profiler import Profile
from everycall._runner import console, spawning
from everycall._runner.part import Part
from everycall._runner.settings import Settings
from everycall._runner.stand_ins import replace

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, Protocol

    from everycall._native.model import ProfileData

    class Destination(Protocol):
        period: float  # seconds between ticks; 0 for none

        def expect_child(self) -> None: ...
        def tick(self, capture: Callable[[], ProfileData]) -> None: ...
        def snapshot(self, capture: Callable[[], ProfileData]) -> None: ...
        def deliver(self, data: ProfileData) -> bool:
            """Saves for the last time, unless an exec fails. True if that cannot be taken back."""


_STATUS_ERROR = 2
_SHORT_SWITCH_INTERVAL = 1e-4


class Recording:
    """Make one, then call `profiler.enable` and nothing else.

    With no destination the process saves nothing, but its forked children do.
    """

    latest: "Recording | None" = None

    def __init__(self, settings: Settings, destination: "Destination | None") -> None:
        if Recording.latest:
            Recording.latest._step_down()
        Recording.latest = self
        self.profiler = Profile(scope="process", **settings.profile)
        self.exit_code: object = None
        self._settings = settings
        self._failures: set[str] = set()
        self._adopt(destination)
        self._stand_in()
        self._register_exit()

    def _adopt(self, destination: "Destination | None") -> None:
        self._destination = destination
        self._process_id = os.getpid()
        self._lock = allocate_lock()
        if destination is None:
            process.stop_watching()
            return
        process.start_watching(
            self._on_terminate,
            lambda: self._save(lambda target: target.tick(self.profiler._capture)),
            destination.period,
            lambda: self._save(lambda target: target.snapshot(self.profiler._capture)),
            self._settings.snapshot_signal,
        )
        if isinstance(destination, Part):
            destination.announce()

    def _stand_in(self) -> None:
        system = sys.modules[os.name]
        signals = __import__("_signal")
        replace(
            system, "fork", "forkpty", before=self._before_fork, after=self._in_child, forks=True
        )
        replace(system, "unshare", "setns", forks=True)  # these fail if there is a second thread
        replace(system, "_exit", before=self._before_exit, sheltered=True)
        replace(system, "execv", "execve", before=self._before_exec, sheltered=True)
        replace(system, "kill", "killpg", after=process.halt_if_terminated)
        replace(signals, "raise_signal", "pthread_kill", after=process.halt_if_terminated)
        replace(signals, "signal", after=process.claim_signals)
        replace(atexit, "_clear", "_run_exitfuncs", before=self._unregister_exit,
                after=self._register_exit)  # fmt: skip
        if self._settings.children:
            spawning.follow(self._settings, self._expect_child)

    def _register_exit(self) -> None:
        """As the first to be registered, ours is the last to run."""
        atexit.register(process.unrecorded, self._at_exit)

    def _unregister_exit(self, *call: object) -> None:
        atexit.unregister(process.unrecorded)

    def _expect_child(self) -> None:
        if self._destination:
            self._destination.expect_child()

    def _before_fork(self, *call: object) -> None:
        if self._settings.children:
            self._expect_child()

    def _in_child(self) -> None:
        if self._settings.children:
            self._adopt(Part(self._settings, f"child-{os.getpid()}"))
        else:
            self._adopt(None)
            self.profiler.disable()
        self.profiler.clear()

    def _step_down(self) -> None:
        """The program is everycall itself, and takes the process over."""
        process.unrecorded(self._end)
        self._settings.children = False

    def _at_exit(self) -> None:
        console.flush_program_output()
        self._failures.clear()
        process.sheltered(self._end)
        process.stop_watching()
        if self._failures and self.exit_code in (None, 0) and not self._is_child():
            process.replace_exit_status(_STATUS_ERROR)

    def _is_child(self) -> bool:
        return os.getpid() != self._settings.main_process

    def _on_terminate(self) -> None:
        sys.setswitchinterval(_SHORT_SWITCH_INTERVAL)  # or busy threads would hold up each write
        self._end()

    def _before_exit(self, arguments: "tuple[Any, ...]", keywords: "dict[str, Any]") -> None:
        if [hasattr(status, "__index__") for status in (*arguments, *keywords.values())] == [True]:
            self._end()

    def _before_exec(self, arguments: "tuple[Any, ...]", keywords: "dict[str, Any]") -> None:
        def deliver(destination: "Destination") -> None:
            if destination.deliver(self.profiler._capture()):
                self.profiler.clear()

        # os.execvp tries every folder of PATH.
        if _could_be_run(arguments[0] if arguments else keywords.get("path")):
            self._save(deliver)

    def _end(self) -> None:
        def deliver(destination: "Destination") -> None:
            self._destination = None
            self.profiler.disable()
            destination.deliver(self.profiler._capture())

        self._save(deliver)

    def _save(self, action: "Callable[[Destination], None]") -> None:
        if os.getpid() != self._process_id:  # forked by C code, behind our back
            return
        with self._lock:
            try:
                if self._destination:
                    action(self._destination)
            except (OSError, ProfileError, MemoryError) as error:
                if str(error) not in self._failures:
                    self._failures.add(str(error))
                    console.say(error)


def _could_be_run(path: "Any") -> bool:
    try:
        return isinstance(path, int) or (os.path.isfile(path) and os.access(path, os.X_OK))
    except TypeError:
        return False
