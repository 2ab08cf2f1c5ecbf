"""Gets the agent into a target, and returns the connection that it makes.

A forked usher does the work, in a session of its own. So whatever happens to this command, no
thread of the target is left in the middle of a call, and no request or file stays behind.
"""

import contextlib
import os
import select
import signal
import socket
import sys
import time

from everycall._attach import debuggers, injection
from everycall._attach.meeting_place import MeetingPlace
from everycall._attach.target import Target, no_permission
from everycall._io.errors import ProfileError, describe_error
from everycall._native import attach

SECONDS_TO_GET_IN = 5.0
_SECONDS_FOR_SCRIPT = 0.3
_SECONDS_TO_OPEN_SCRIPT = 1.0
_LONGEST_MESSAGE = 4096


def enter(target: Target) -> socket.socket:
    if not debuggers.available() and not hasattr(sys, "remote_exec"):
        raise ProfileError("attaching to this version of Python needs a debugger. Install gdb.")
    ours, ushers = socket.socketpair()
    with ours:
        with ushers:
            usher = os.fork()
            if usher == 0:
                try:
                    _close_other_sockets(ushers)
                    _usher(target, ushers)
                finally:
                    os._exit(0)
        if not select.select([ours], [], [], 2 * SECONDS_TO_GET_IN)[0]:
            raise cannot_enter(target, "it does not answer")
        message, descriptors, _, _ = socket.recv_fds(ours, _LONGEST_MESSAGE, 1)
    os.waitpid(usher, 0)
    if not descriptors:
        raise ProfileError(os.fsdecode(message) or str(cannot_enter(target, "the attempt crashed")))
    return socket.socket(fileno=descriptors[0])


def cannot_enter(target: Target, reason: str) -> ProfileError:
    return ProfileError(
        f"cannot attach to process {target.pid}: {reason}. "
        "Try again, or start it with `everycall run`."
    )


def _close_other_sockets(kept: socket.socket) -> None:
    """Their other ends must notice it if the command dies."""
    for number in map(int, os.listdir("/proc/self/fd")):
        with contextlib.suppress(OSError):
            is_socket = os.readlink(f"/proc/self/fd/{number}").startswith("socket:")
            if is_socket and number != kept.fileno():
                os.close(number)


def _usher(target: Target, command: socket.socket) -> None:
    os.setsid()
    for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
        signal.signal(number, lambda *_: None)
    try:
        place = MeetingPlace(target)
        try:
            connection = _Attempt(target, place, command).run()
        finally:
            place.remove()
        socket.send_fds(command, [b"in"], [connection.fileno()])
    except ProfileError as error:
        command.send(os.fsencode(str(error)))
    except PermissionError:
        command.send(os.fsencode(str(no_permission(target.pid))))
    except OSError as error:
        reason = describe_error(error) if os.path.exists(target.path("/")) else "it has ended"
        command.send(os.fsencode(str(cannot_enter(target, reason))))


class _Attempt:
    def __init__(self, target: Target, place: MeetingPlace, command: socket.socket) -> None:
        self._target = target
        self._place = place
        self._command = command
        self._deadline = time.monotonic() + SECONDS_TO_GET_IN

    def run(self) -> socket.socket:
        """A script waits for the main thread to run Python, which an idle one may never do."""
        kinds = debuggers.available()
        if hasattr(sys, "remote_exec") and (injection.is_running(self._target) or not kinds):
            seconds = _SECONDS_FOR_SCRIPT if kinds else SECONDS_TO_GET_IN
            if connection := self._ask_for_script(seconds):
                return connection
        reason = "its main thread runs no Python code, and gdb is not installed"
        for kind in kinds:
            try:
                return self._inject(kind(), share_of_time=1 if kind is kinds[-1] else 0.5)
            except ProfileError as error:
                reason = str(error)
        raise cannot_enter(self._target, reason)

    def _command_has_gone(self) -> bool:
        return bool(select.select([self._command], [], [], 0)[0])

    def _wait_for_agent(self, seconds: float) -> socket.socket | None:
        end = time.monotonic() + seconds
        while select.select([self._place.listener], [], [], max(0, end - time.monotonic()))[0]:
            if connection := self._place.accept():
                return connection
        return None

    def _ask_for_script(self, seconds: float) -> socket.socket | None:
        target, script = self._target, self._place.script
        try:
            vars(sys)["remote_exec"](target.pid, script)
        except (RuntimeError, OSError):
            return None
        if connection := self._wait_for_agent(seconds):
            return connection
        runtime = target.python_symbol("_PyRuntime")
        if attach.withdraw_script(target.memory.descriptor, runtime, os.fsencode(script)):
            return None
        return self._wait_for_agent(_SECONDS_TO_OPEN_SCRIPT)

    def _inject(
        self, debugger: debuggers.Tracer | debuggers.Gdb, share_of_time: float
    ) -> socket.socket:
        """gdb takes long over each try, so it may never meet a busy server at a safe point."""
        place = self._place
        end = self._deadline - (1 - share_of_time) * (self._deadline - time.monotonic())

        def is_wanted() -> bool:
            return not self._command_has_gone() and time.monotonic() < end

        with contextlib.closing(debugger):
            if not injection.inject(self._target, debugger, place.library, place.socket, is_wanted):
                raise ProfileError("all its threads stayed in C code where no call is safe")
        if connection := self._wait_for_agent(max(1, self._deadline - time.monotonic())):
            return connection
        raise ProfileError(f"it cannot connect to {place.socket}")
