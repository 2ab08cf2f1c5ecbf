"""A process to attach to: what it is, and every reason to refuse it that shows from outside."""

import os
import sys
from pathlib import Path

from everycall._attach.memory import Mapping, Memory
from everycall._io.errors import ProfileError
from everycall._native import attach

_OLDEST_VERSION = (3, 11)
_ONLY_IF_FREE_THREADED = "_Py_DecRefShared"


class NoPython(ProfileError):
    """There is no such process, or it runs something else."""


class Target:
    """Raises ProfileError unless the process is a Python like ours, which we may trace."""

    def __init__(self, pid: int) -> None:
        self.pid = pid
        try:
            facts = status_of(pid)
            if facts["State"].startswith(("Z", "X")):
                raise ProcessLookupError
            if (process := int(facts["Tgid"])) != pid:
                raise ProfileError(f"{pid} is a thread. Name its process, {process}.")
            if pid == os.getpid():
                raise ProfileError(f"process {pid} is this command. Name another.")
            self.user = int(facts["Uid"].split()[1])
            words = Path(f"/proc/{pid}/cmdline").read_bytes().rstrip(b"\0").split(b"\0")
            self.command = " ".join(map(os.fsdecode, words)).strip()
            self.name = facts["Name"]
            self.memory = Memory(pid)
        except (FileNotFoundError, ProcessLookupError):
            raise NoPython(f"there is no process {pid}. `pgrep -af python` lists some.") from None
        except PermissionError:
            raise no_permission(pid) from None
        try:
            self.interpreter = self._find_interpreter()
            self._check_version()
            if attach.forbids_debugging(self.memory.descriptor, self.python_symbol("_PyRuntime")):
                raise ProfileError(
                    f"process {pid} has remote debugging turned off. Start it without "
                    "PYTHON_DISABLE_REMOTE_DEBUG and -X disable-remote-debug."
                )
            if int(facts["TracerPid"]):
                raise no_permission(pid)
            if facts["State"].startswith("T"):
                raise ProfileError(f"process {pid} is stopped. Resume it with `kill -CONT {pid}`.")
        except BaseException:
            self.memory.close()
            raise

    def _find_interpreter(self) -> list[Mapping]:
        program = os.readlink(f"/proc/{self.pid}/exe").removesuffix(" (deleted)")
        files = self.memory.mapped_files()
        for file in files:
            is_likely = file.path == program or "libpython" in file.path
            if is_likely and self.memory.symbol(file, "Py_IsInitialized"):
                return [each for each in files if each.path == file.path]
        raise NoPython(
            f"process {self.pid} ({self.name}) is not Python. "
            f"If it started Python, `pgrep -aP {self.pid}` gives the process to name."
        )

    def _check_version(self) -> None:
        address = self.python_symbol("Py_Version")
        number = self.memory.unpack("L", address)[0] if address else 0
        check_version(self.pid, number, bool(self.python_symbol(_ONLY_IF_FREE_THREADED)))

    def python_symbol(self, name: str) -> int:
        return self.memory.symbol(self.interpreter[0], name)

    def libc_symbol(self, name: str) -> int:
        for file in self.memory.mapped_files():
            is_libc = os.path.basename(file.path).startswith(("libc.", "libc-", "libdl", "ld-musl"))
            if is_libc and (address := self.memory.symbol(file, name)):
                return address
        raise ProfileError(f"process {self.pid} cannot load libraries. Use `everycall run`.")

    def path(self, its_path: str) -> str:
        """How we reach a file that the process knows by `its_path`."""
        return f"/proc/{self.pid}/root{its_path}"

    def threads(self) -> list[int]:
        """The main thread comes first."""
        threads = map(int, os.listdir(f"/proc/{self.pid}/task"))
        return sorted(threads, key=lambda thread: thread != self.pid)


def check_version(pid: int, number: int, is_free_threaded: bool) -> None:
    """`number` is as sys.hexversion, or 0 for a Python that is too old to tell it."""
    version = (number >> 24, number >> 16 & 0xFF)
    name = "{}.{}".format(*version)
    if version < _OLDEST_VERSION:
        raise ProfileError(
            f"process {pid} runs a Python before 3.11, which is not supported. Upgrade its Python."
        )
    if is_free_threaded or "t" in sys.abiflags:
        raise ProfileError(
            "attaching does not work from or to a free-threaded Python. Use `everycall run`."
        )
    if version != sys.version_info[:2]:
        ours = "{}.{}".format(*sys.version_info)
        raise ProfileError(
            f"process {pid} runs Python {name}, and this everycall is for {ours}. "
            f"Install everycall for Python {name}, in any environment, and use that."
        )


def no_permission(pid: int) -> ProfileError:
    facts = status_of(pid)
    scope = Path("/proc/sys/kernel/yama/ptrace_scope")
    level = int(scope.read_text()) if scope.exists() else 0
    if tracer := int(facts["TracerPid"]):
        advice = f"Process {tracer} is tracing it. End that debugger first."
    elif level == 3:
        advice = "This system forbids all tracing (ptrace_scope is 3). Use `everycall run`."
    elif os.geteuid() == 0:
        advice = "Root needs the capability SYS_PTRACE, as from `docker run --cap-add SYS_PTRACE`."
    elif int(facts["Uid"].split()[1]) != os.geteuid():
        advice = "It is another user's. Run this as that user, or with sudo."
    else:
        advice = "This system lets only root trace it. Run this with sudo."
    return ProfileError(f"no permission to attach to process {pid}. {advice}")


def status_of(pid: int) -> dict[str, str]:
    lines = os.fsdecode(Path(f"/proc/{pid}/status").read_bytes()).split("\n")
    return {key: value.strip() for key, _, value in (line.partition(":") for line in lines)}


def descendants_of(pid: int) -> list[int]:
    """Without this process, which may be one of them."""
    children: dict[int, list[int]] = {}
    for each in sorted(map(int, filter(str.isdigit, os.listdir("/proc")))):
        try:
            children.setdefault(int(status_of(each)["PPid"]), []).append(each)
        except (OSError, KeyError):
            continue
    family = [pid]
    for parent in family:
        family += [child for child in children.pop(parent, []) if child != os.getpid()]
    return family[1:]
