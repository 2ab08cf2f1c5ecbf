"""Finds the program, and runs it as `python` would."""

import _frozen_importlib_external as importers
import builtins
import marshal
import os
import sys

from everycall._io.errors import ProfileError
from everycall._native import process, recorder

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, NoReturn

_COMPILED_HEADER_BYTES = 16


class Program:
    """Making one checks that the program is there, and changes nothing.

    `kind` is "-m" if the first word is a module, "-c" if it is code, and empty if it is a path.
    """

    def __init__(self, words: list[str], kind: str) -> None:
        is_module = kind == "-m"
        self._words = words
        self._kind = kind
        self._is_module = is_module
        self._runs_as_module = is_module
        self.command = [kind, *words] if kind else words
        # What sys.path holds apart from the entry that Python made for our own launcher.
        self.library_path = sys.path[0 if sys.flags.safe_path else 1 :]
        self.path = ""
        self.code = _dedented(words[0]) if kind == "-c" else ""
        target = words[0]
        if is_module:
            self.name = target.removesuffix(".__main__")
            self._check_module(target)
        elif kind == "-c":
            self.name = "command"
        else:
            self.path = os.getcwd() if target == "." else _absolute(target)
            self.name = os.path.splitext(os.path.basename(os.path.abspath(target)))[0]
            self._check_path(target)

    def _search_path(self) -> list[str]:
        if self._runs_as_module and not self._is_module:
            return [self.path, *self.library_path]
        if sys.flags.safe_path:
            return self.library_path
        if self._kind == "-c":
            return ["", *self.library_path]
        first = os.getcwd() if self._is_module else os.path.dirname(os.path.realpath(self.path))
        return [first, *self.library_path]

    def _has_module(self, name: str) -> bool:
        launcher_path, sys.path = sys.path, self._search_path()
        try:
            return name in sys.modules or any(
                hasattr(finder, "find_spec") and finder.find_spec(name, None)
                for finder in sys.meta_path
            )
        finally:
            sys.path = launcher_path

    def _check_module(self, name: str) -> None:
        # To look any deeper would import the package, which is a part of the program.
        if not name.partition(".")[0] or not self._has_module(name.partition(".")[0]):
            hint = " To profile a file, leave out -m." if os.path.isfile(name) else ""
            raise ProfileError(f"there is no module named {name!r}.{hint}")
        if name.endswith(".py") and os.path.isfile(name):
            raise ProfileError(f"{name} is a file, not a module. Leave out -m.")

    def _check_path(self, target: str) -> None:
        if importers.PathFinder.find_spec("__main__", [self.path]):
            self._runs_as_module = True
        elif sys.path_importer_cache.get(self.path):
            raise ProfileError(f"{target} has no __main__.py in it to run.")
        elif not target or not os.path.exists(self.path):
            if target.isidentifier() and self._has_module(target):
                raise ProfileError(f"there is no file {target}. For the module, write -m {target}.")
            hint = " `everycall --help` lists the verbs." if target.isalpha() else ""
            raise ProfileError(f"there is no file {target!r} to profile.{hint}")
        elif target.endswith((".prof", ".pstats")):
            raise ProfileError(f"{target} is a profile. Read it with `everycall report {target}`.")
        elif not os.access(self.path, os.R_OK):
            raise ProfileError(f"{target} cannot be read: permission denied.")
        elif target.endswith(".pyc"):
            self._compiled = _read_compiled(target)

    def run(self, start: "Callable[[], object]") -> "NoReturn":
        """Calls `start` at the last moment. Ends in SystemExit with the program's status."""
        sys.orig_argv[:] = _interpreter_command() + self.command
        sys.argv[:] = [self._kind, *self._words[1:]] if self._kind else self._words
        sys.path[:] = self._search_path()
        if self._runs_as_module:
            import runpy

            _new_main()
            arguments = (self._words[0], True) if self._is_module else ("__main__", False)
            process.run_function(start, vars(runpy)["_run_module_as_main"], arguments)
        namespace = _new_main()
        if self._kind == "-c":
            process.run_function(start, exec, (_compiled_command(self.code), namespace))
        namespace["__file__"] = self.path
        if sys.version_info < (3, 15):
            namespace["__cached__"] = None
        if self.path.endswith(".pyc"):
            namespace["__loader__"] = importers.SourcelessFileLoader("__main__", self.path)
            process.run_function(start, exec, (self._compiled, namespace))
        namespace["__loader__"] = importers.SourceFileLoader("__main__", self.path)
        process.run_source(start, self.path, namespace)


def _absolute(path: str) -> str:
    """As Python does it for a script: `..` and `.` stay."""
    if sys.platform == "win32":
        return os.path.abspath(path)
    return path if os.path.isabs(path) else os.getcwd() + os.sep + path


def _dedented(code: str) -> str:
    """As Python does it after -c."""
    if sys.version_info >= (3, 14) and code.lstrip("\n").startswith((" ", "\t")):
        import textwrap

        return textwrap.dedent(code)
    return code


def _compiled_command(code: str) -> object:
    try:
        compiled = compile(code, "<string>", "exec", dont_inherit=True)
    except (SyntaxError, ValueError):
        return code  # which fails again as the program, with Python's own traceback
    recorder.note_command(compiled)
    return compiled


def _read_compiled(path: str) -> object:
    with open(path, "rb") as file:
        content = file.read()
    try:
        if content.startswith(importers.MAGIC_NUMBER):
            return marshal.loads(content[_COMPILED_HEADER_BYTES:])
    except (EOFError, ValueError, TypeError):
        pass
    raise ProfileError(f"{path} is damaged, or was compiled by another version of Python.")


def _interpreter_command() -> list[str]:
    """Python and its own options, with which a reloader starts the program again."""
    *command, last = sys.orig_argv[: -len(sys.argv)] or [sys.executable]
    if command and last.startswith("-") and last[1] not in "-WX" and last.endswith(("m", "c")):
        last = last[:-1]  # the -m or -c that started everycall, perhaps joined to other options
    return command if last == "-" else [*command, last]


def _new_main() -> "dict[str, Any]":
    module = sys.modules["__main__"] = type(sys)("__main__")
    namespace = vars(module)
    namespace["__loader__"] = sys.__loader__  # type: ignore[attr-defined,unused-ignore]
    if sys.version_info < (3, 14):
        namespace["__annotations__"] = {}
    namespace["__builtins__"] = builtins
    return namespace
