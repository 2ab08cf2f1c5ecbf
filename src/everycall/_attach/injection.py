"""Has a thread of the target load the agent and call it, at a safe point.

Only malloc, dlopen and pthread_create run there, and nothing of Python's. So a point is safe if the
thread holds none of the C library's locks: it is asleep in a plain wait, or in the interpreter's
own code.
"""

import contextlib
import os
import time
from collections.abc import Callable
from pathlib import Path

from everycall._attach.debuggers import Gdb, Tracer
from everycall._attach.target import Target, status_of
from everycall._io.errors import ProfileError
from everycall._native import attach

_LONGEST_ERROR = 400
_SECONDS_BETWEEN_ROUNDS = 0.005


def inject(
    target: Target,
    debugger: Tracer | Gdb,
    library: str,
    socket: str,
    is_wanted: Callable[[], bool],
) -> bool:
    """The paths are the target's. Returns False if no safe point came while it was wanted."""
    while is_wanted():
        for thread in target.threads():
            try:
                if is_wanted() and _try_thread(target, debugger, thread, library, socket):
                    return True
            except (FileNotFoundError, ProcessLookupError):
                continue
        time.sleep(_SECONDS_BETWEEN_ROUNDS)
    return False


def is_running(target: Target) -> bool:
    """Whether the main thread is."""
    return not _position(target, target.pid)


def _position(target: Target, thread: int) -> list[int]:
    """The system call or -1, any arguments, the stack pointer and the instruction pointer.

    A running thread has none.
    """
    words = Path(f"/proc/{target.pid}/task/{thread}/syscall").read_text().split()
    return [] if words == ["running"] else [int(word, 0) for word in words]


def _is_plain_wait(position: list[int]) -> bool:
    return len(position) > 3 and attach.is_plain_wait(position[0], position[2])


def _is_in_interpreter(target: Target, thread: int, instruction: int) -> bool:
    """Not in its handler of a signal, which may have interrupted anything."""
    facts = status_of(thread)
    may_be_in_handler = int(facts["SigBlk"], 16) & int(facts["SigCgt"], 16)
    is_inside = any(each.start <= instruction < each.end for each in target.interpreter)
    return is_inside and not may_be_in_handler


def _try_thread(
    target: Target, debugger: Tracer | Gdb, thread: int, library: str, socket: str
) -> bool:
    before = _position(target, thread)
    if before and not _is_plain_wait(before):
        return False
    debugger.stop(thread)
    try:
        now = _position(target, thread)
        if not now or not (now == before or _is_in_interpreter(target, thread, now[-1])):
            return False
        _load_and_enter(target, debugger, library, socket)
        return True
    finally:
        debugger.release()


def _load_and_enter(target: Target, debugger: Tracer | Gdb, library: str, socket: str) -> None:
    memory = target.memory

    def call(name: str, first: int = 0, second: int = 0) -> int:
        return debugger.call(target.libc_symbol(name), first, second)

    def copy_of(text: str) -> int:
        content = os.fsencode(text) + b"\0"
        if not (address := call("malloc", len(content))):
            raise ProfileError("it is out of memory")
        undo.callback(call, "free", address)
        memory.write(address, content)
        return address

    with contextlib.ExitStack() as undo:
        error_number = call("__errno_location")
        undo.callback(memory.write, error_number, memory.read(error_number, 4))
        handle = call("dlopen", copy_of(library), os.RTLD_NOW)
        enter = handle and call("dlsym", handle, copy_of("everycall_enter"))
        if not enter:
            reason = os.fsdecode(memory.read(call("dlerror"), _LONGEST_ERROR).partition(b"\0")[0])
            raise ProfileError(f"it cannot load everycall's library ({reason})")
        if error := debugger.call(enter, copy_of(socket), 0) & 0xFFFFFFFF:
            raise ProfileError(f"it cannot start a thread ({os.strerror(error)})")
