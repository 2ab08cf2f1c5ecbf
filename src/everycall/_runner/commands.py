"""Finds the Python program, and its interpreter, in a command as people type it."""

import os
import sys

from everycall._io.errors import ProfileError
from everycall._runner.python_options import PythonOptions, is_python

_HEAD_BYTES = 8192
_MOST_STEPS = 8  # from a script to its interpreter, through env and shims
_MACHINE_CODE = (b"\x7fELF", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe", b"MZ\x90", b"MZx\0")
_SCRIPT_SUFFIXES = (".py", ".pyw", ".pyc", ".pyz", ".zip")
_OPTIONS_WITHOUT_A_RUN = ("-i", "-x", "-h", "-?", "-V", "--help", "--version")
# Installers write this second line when the interpreter's path does not fit in the first.
_WRAPPER_START, _WRAPPER_END = "'''exec' ", ' "$0" "$@"'


class Command:
    """`words` and `kind` are as for Program. `interpreter` has the path and the options of the
    Python that must run it, or is empty if this process will do."""

    def __init__(self, words: list[str], kind: str) -> None:
        self.words = words
        self.kind = kind
        self.interpreter: list[str] = []
        self._typed = words[0]
        self._needs_new_process = False
        if not kind and (path := self._executable()):
            self._follow(path, words[1:])

    def arguments(self) -> list[str]:
        """What follows the interpreter and its options."""
        return [self.kind or "--", *self.words]

    def _executable(self) -> str:
        """Empty if the first word is a script for this interpreter, or names nothing."""
        word = self._typed
        if not os.path.isfile(word):
            if os.path.dirname(word) or os.path.exists(os.path.join(word, "__main__.py")):
                return ""
            return _on_path(word) or (sys.executable if word in ("python", "python3") else "")
        head = b"" if word.lower().endswith(_SCRIPT_SUFFIXES) else _head(word)
        if head.startswith(_MACHINE_CODE) or word == sys.executable:
            return word
        interpreter = _interpreter_of(word, head)
        if not interpreter:
            return ""
        folder = os.path.dirname(word)
        if is_python(interpreter[0]):
            beside = os.path.join(folder, os.path.basename(interpreter[0]))
            is_installed = folder and os.path.isabs(interpreter[0]) and os.path.exists(beside)
            return word if is_installed else ""
        return "" if any(map(is_python, interpreter)) or _compiles(word) else word

    def _follow(self, path: str, arguments: list[str]) -> None:
        for _ in range(_MOST_STEPS):
            head = _head(path)
            if manager := _manager_of_shim(path, head):
                path = self._ask_manager(manager, os.path.basename(path))
            elif is_python(path) or path == sys.executable:
                self._take_python(path, arguments)
                return
            elif interpreter := _interpreter_of(path, head):
                arguments = [*interpreter[1:], path, *arguments]
                path = self._find_interpreter(interpreter[0])
            elif sys.platform == "win32" and path.lower().endswith(".exe") and _is_zip(path):
                arguments = [path, *arguments]
                path = _python_of_launcher(path)
            else:
                break
        raise ProfileError(
            f"{self._typed} is not a Python program. "
            "If it starts one, put `everycall run` in front of that one."
        )

    def _find_interpreter(self, name: str) -> str:
        path = name if os.path.dirname(name) else _on_path(name)
        if not os.path.exists(path):
            raise ProfileError(f"{self._typed} needs the interpreter {name}, which is missing.")
        return path

    def _ask_manager(self, manager: str, name: str) -> str:
        import subprocess

        self._needs_new_process = True  # the program must pay for its own imports
        answer = subprocess.run([manager, "which", name], capture_output=True, check=False)
        path = os.fsdecode(answer.stdout).strip()
        if answer.returncode or not path:
            manager = os.path.basename(manager)
            raise ProfileError(f"{manager} has no {name} in the version of Python that is chosen.")
        # As the shim would, for the program's children.
        os.environ["PATH"] = os.path.dirname(path) + os.pathsep + os.environ.get("PATH", "")
        return path

    def _take_python(self, path: str, arguments: list[str]) -> None:
        python = PythonOptions(arguments)
        if option := python.find(*_OPTIONS_WITHOUT_A_RUN):
            raise ProfileError(f"`python {option}` cannot be profiled. Leave out {option}.")
        if not python.words or (python.words[0] == "-" and not python.kind):
            raise ProfileError(f"name a script, -m MODULE or -c CODE after {self._typed}.")
        self.words, self.kind = python.words, python.kind
        if python.options or self._needs_new_process or not _is_this_python(path):
            self.interpreter = [os.path.abspath(path), *python.options]


def _on_path(name: str) -> str:
    suffixes = ("", ".exe") if sys.platform == "win32" else ("",)
    for folder in os.environ.get("PATH", os.defpath).split(os.pathsep):
        for suffix in suffixes:
            path = os.path.join(folder or os.curdir, name + suffix)
            if os.path.isfile(path) and os.access(path, os.X_OK):
                return path
    return ""


def _is_this_python(path: str) -> bool:
    """Environments share one executable, so the folder counts too."""
    ours = sys.executable
    return bool(ours) and all(
        os.path.samefile(one, other)
        for one, other in ((path, ours), (os.path.dirname(path) or ".", os.path.dirname(ours)))
    )


def _head(path: str) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read(_HEAD_BYTES)
    except OSError:
        return b""


def _compiles(path: str) -> bool:
    with open(path, "rb") as file:
        source = file.read()
    try:
        compile(source, path, "exec", dont_inherit=True)
    except (SyntaxError, ValueError):
        return _is_zip(path)
    return True


def _is_zip(path: str) -> bool:
    import zipimport

    try:
        zipimport.zipimporter(path)
    except ImportError:
        return False
    return True


def _python_of_launcher(path: str) -> str:
    """On Windows a console script is a launcher with a zip, in its environment's Scripts."""
    scripts = os.path.dirname(path)
    places = (os.path.join(folder, "python.exe") for folder in (scripts, os.path.dirname(scripts)))
    return next(filter(os.path.isfile, places), sys.executable)


def _interpreter_of(path: str, head: bytes) -> list[str]:
    """The command that a script's first lines name, without `env`. Empty if there is none."""
    if not head.startswith(b"#!"):
        return []
    first, second, *_ = *os.fsdecode(head[2:]).splitlines(), "", ""
    if second.startswith(_WRAPPER_START) and second.endswith(_WRAPPER_END):
        named = second[len(_WRAPPER_START) : -len(_WRAPPER_END)]
        if named.startswith('"$(dirname'):  # an environment that can be moved
            name = named.rpartition("/")[2].strip("'\"")
            return [os.path.join(os.path.dirname(os.path.realpath(path)), name)]
        if named.startswith(("'", '"')):
            interpreter, _quote, options = named[1:].partition(named[0])
            return [interpreter, *options.split()]
        return named.split()
    words = first.split()
    if words and os.path.basename(words[0]) == "env":
        return words[2:] if words[1:2] == ["-S"] else words[1:]
    return words


def _manager_of_shim(path: str, head: bytes) -> str:
    """A shim of pyenv or asdf ends in `exec MANAGER exec NAME "$@"`."""
    if os.path.basename(os.path.dirname(path)) != "shims" or not head.startswith(b"#!"):
        return ""
    last = os.fsdecode(head).strip().rpartition("\n")[2]
    manager, found, _ = last.removeprefix("exec ").partition(" exec ")
    return manager.strip('"') if found and last.startswith("exec ") else ""
