"""Two ways to stop a thread of another process, and to have it call a C function."""

import errno
import os
import re
import shutil
import subprocess
import sys

from everycall._io.errors import ProfileError
from everycall._native import attach


class Tracer:
    """Uses ptrace itself: see src/attach/tracer.h."""

    def stop(self, thread: int) -> None:
        attach.stop(thread)
        self._thread = thread

    def call(self, function: int, first: int, second: int) -> int:
        return attach.call(self._thread, function, first, second)

    def release(self) -> None:
        attach.release(self._thread)

    def close(self) -> None:
        pass


class Gdb:
    """It gets addresses from us, so it reads no symbols, and runs no script of the target's.

    Never assign to a register here. Without symbols gdb may then select another frame, in which
    the register cannot be put back.
    """

    _SETTINGS = ("auto-load off", "auto-solib-add off", "confirm off", "width 0", "language c")
    _END = "everycall: done"

    def __init__(self) -> None:
        self._gdb = subprocess.Popen(
            ["gdb", "-nx", "-q", "--readnever", *(f"-iex=set {each}" for each in self._SETTINGS)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env={**os.environ, "DEBUGINFOD_URLS": "", "LC_ALL": "C"},
            encoding="ascii",
            errors="replace",
        )
        self._run("handle all SIGINT nostop noprint pass")

    def _run(self, command: str) -> str:
        assert self._gdb.stdin and self._gdb.stdout
        print(f"{command}\necho {self._END}\\n", file=self._gdb.stdin, flush=True)
        output = ""
        for line in self._gdb.stdout:
            if self._END in line:
                break
            output += line.replace("(gdb) ", "")
        return output

    def _value(self, expression: str) -> int:
        output = self._run(f"print/x {expression}")
        if found := re.search(r"\$\d+ = (0x[0-9a-f]+)", output):
            return int(found[1], 16)
        raise ProfileError("gdb failed: " + " ".join(output.split()))

    def stop(self, thread: int) -> None:
        output = self._run(f"attach {thread}")
        for number in errno.EPERM, errno.ESRCH:
            if f"ptrace: {os.strerror(number)}" in output:
                raise OSError(number, os.strerror(number))

    def call(self, function: int, first: int, second: int) -> int:
        return self._value(f"((long (*)(long, long)) {function})({first}, {second})")

    def release(self) -> None:
        self._run("detach")

    def close(self) -> None:
        self._gdb.communicate()


def available() -> list[type[Tracer | Gdb]]:
    """In the order in which to try them."""
    gdb: list[type[Tracer | Gdb]] = [Gdb] if shutil.which("gdb") else []
    own: list[type[Tracer | Gdb]] = [Tracer] if attach.can_call() else []
    return own + gdb if hasattr(sys, "remote_exec") or _has_tile_registers() else gdb + own


def _has_tile_registers() -> bool:
    """On a processor with Intel's AMX, an older gdb cannot restore the registers after a call."""
    with open("/proc/cpuinfo", "rb") as facts:
        return b" amx_tile" in facts.read()
