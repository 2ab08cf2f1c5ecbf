"""Records one process of a run, and sees to it that the profile is saved however the process ends.

_native.process does the saving. The methods of Recording run unrecorded, on the program's threads.
"""

import atexit
import os
import sys

from everycall._io.errors import ProfileError
from everycall._native import process, recorder
from everycall._recording.profiler import Profile
from everycall._runner import console, libraries, spawning
from everycall._runner.settings import Settings
from everycall._runner.stand_ins import replace

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from everycall._native.model import ProfileData
    from everycall._runner.output import Output

_STATUS_ERROR = 2
_ROLE_NONE, _ROLE_MAIN, _ROLE_CHILD = range(3)
_FILE_KIND_BITS, _REGULAR_FILE = 0o170000, 0o100000
# In a tuple, since pyfakefs also replaces the globals of modules.
_UNPATCHED = (os.stat, os.access, os.X_OK)


class Recording:
    """Make one, then call `profiler.enable` and nothing else.

    The main process has an `output`. A child has a `name`, which serves unless it is empty or
    multiprocessing gives one. With neither, the process saves nothing, but its forked children do.
    """

    latest: "Recording | None" = None

    def __init__(
        self, settings: Settings, *, output: "Output | None" = None, name: str | None = None
    ) -> None:
        if Recording.latest:
            Recording.latest._step_down()
        Recording.latest = self
        self.profiler = Profile(scope="process", **settings.profile)
        self.exit_code: object = None
        self._settings = settings
        self._reports_later = False  # the interpreter that follows an exec will
        self._report = output.report if output else None
        self._start_saving(output, name)
        self._stand_in()
        self._register_exit()

    def _start_saving(self, output: "Output | None", name: str | None) -> None:
        settings = self._settings
        if output:
            settings.main_process, settings.main_namespace = os.getpid(), process.pid_namespace()
        process.start_saving(
            recorder=self.profiler,
            functions=recorder.functions(),
            role=_ROLE_MAIN if output else _ROLE_NONE if name is None else _ROLE_CHILD,
            follows_children=settings.children,
            correction=self.profiler._correction,
            title=_as_text(output.command if output else name or ""),
            file=os.fsencode(output.path if output else ""),
            file_name=os.fsencode(output.report.file if output else ""),
            stem=os.fsencode(settings.stem),
            rescue_prefix=os.fsencode(settings.temporary_prefix),
            late_advice=_as_text(output.late_advice if output else ""),
            parts_folder=os.fsencode(settings.parts_folder),
            main_process=settings.main_process,
            main_namespace=settings.main_namespace,
            period=settings.snapshot_every,
            signal_number=settings.snapshot_signal,
            reporter=[os.fsencode(word) for word in output.report.command()] if output else [],
            script=_as_text(settings.script),
            script_as_typed=_as_text(settings.script_as_typed),
        )

    def _stand_in(self) -> None:
        system = sys.modules[os.name]
        signals = __import__("_signal")
        replace(system, "fork", "forkpty", after=self._in_child, forks=True)
        replace(system, "unshare", "setns", alone=True)  # these fail if there is a second thread
        replace(system, "setuid", "seteuid", "setreuid", "setresuid", before=_keep_access)
        replace(system, "_exit", before=self._before_exit)
        replace(system, "execv", "execve", before=self._before_exec)
        replace(system, "kill", "killpg", after=process.halt_if_terminated)
        replace(signals, "raise_signal", "pthread_kill", after=process.halt_if_terminated)
        replace(signals, "signal", after=process.claim_signals)
        replace(atexit, "_clear", "_run_exitfuncs", before=self._unregister_exit,
                after=self._register_exit)  # fmt: skip
        libraries.follow()
        if self._settings.children:
            spawning.follow(self._settings)

    def _register_exit(self) -> None:
        """As the first to be registered, ours is the last to run."""
        atexit.register(process.save, self._at_exit)

    def _unregister_exit(self, *call: object) -> None:
        atexit.unregister(process.save)

    def _in_child(self) -> None:
        process.continue_in_child()
        if not self._settings.children:
            self.profiler.disable()
        self.profiler.clear()

    def _step_down(self) -> None:
        """The program is everycall itself, and takes the process over."""
        process.save(self._at_end)
        self._unregister_exit()
        self._settings.children = False

    def _at_exit(self, data: "ProfileData | None", failed: bool, handed_over: bool) -> None:
        self.profiler.disable()
        if data is not None:
            console.flush_program_output()
        if (failed or not self._print(data)) and self.exit_code in (None, 0):
            process.replace_exit_status(_STATUS_ERROR)

    def _at_end(self, data: "ProfileData | None", failed: bool, handed_over: bool) -> None:
        self.profiler.disable()
        self._print(data)

    def _at_exec(self, data: "ProfileData | None", failed: bool, handed_over: bool) -> None:
        if handed_over:
            self.profiler.clear()
        if not self._reports_later:
            self._print(data)

    def _before_exit(self, arguments: "tuple[Any, ...]", keywords: "dict[str, Any]") -> None:
        if [hasattr(status, "__index__") for status in (*arguments, *keywords.values())] == [True]:
            _save_before_leaving(self._at_end, False)

    def _before_exec(self, arguments: "tuple[Any, ...]", keywords: "dict[str, Any]") -> None:
        # os.execvp tries every folder of PATH.
        if _could_be_run(arguments[0] if arguments else keywords.get("path")):
            settings = self._settings
            goes_on = settings.after_exec and settings.children and len(arguments) > 1
            self._reports_later = bool(goes_on and spawning.is_sure_to_join(*arguments[:2]))
            _save_before_leaving(self._at_exec, True)

    def _print(self, data: "ProfileData | None") -> bool:
        """Returns False if the report failed."""
        report = Recording.latest and Recording.latest._report
        try:
            if report and data is not None:
                report.print(data)
        except ImportError as error:  # as after a chroot, or a change of user
            console.say(f"the report could not be printed: {error}")
            return bool(report and report.file)
        except (OSError, ProfileError, MemoryError) as error:
            console.say(error)
            return False
        return True


def _save_before_leaving(afterwards: "Any", may_go_on: bool) -> None:
    """Nothing that goes wrong in the report may keep the process from leaving."""
    try:
        process.save(afterwards, may_go_on)
    except BaseException as error:
        console.say(f"the report was cut short by {error!r}")


def _keep_access(*call: object) -> None:
    process.keep_access()


def _as_text(string: str) -> bytes:
    return string.encode("utf-8", "surrogatepass")


def _could_be_run(path: "Any") -> bool:
    stat, access, executable = _UNPATCHED
    try:
        return isinstance(path, int) or (
            stat(path).st_mode & _FILE_KIND_BITS == _REGULAR_FILE and access(path, executable)
        )
    except (OSError, TypeError, ValueError):
        return False
