"""Makes new interpreters join the run, by calling `child.join` before anything else.

Those of multiprocessing get a statement in front of their command. With --subprocesses, all others
find startup/sitecustomize.py through the environment, which also reaches through a shell.
"""

import os
import sys

from everycall._native import process
from everycall._runner.settings import Settings
from everycall._runner.stand_ins import replace

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping
    from typing import Any

_SETTINGS_VARIABLE = "EVERYCALL_RUN"
_WORKER_VARIABLE = "EVERYCALL_WORKER"
_STARTUP_FOLDER = os.path.join(os.path.dirname(__file__), "startup")
_FOLLOWED_IMPORTS = ("from multiprocessing.spawn import", "from multiprocessing.forkserver import")
# The child's interpreter may be another one, in which everycall is not installed.
_JOIN = f"""\
import os; settings = os.environ.pop({_WORKER_VARIABLE!r})
try: from everycall._runner.child import join
except ImportError: pass
else: join(settings)"""
_ENVIRONMENT_OF_FORK_EXEC = 5
_ENVIRONMENT_OF_POSIX_SPAWN = 2


def follow(settings: Settings) -> None:
    text = settings.to_text()

    def before_fork_exec(arguments: "tuple[Any, ...]", keywords: object) -> "tuple[Any, ...]":
        changed = list(arguments)
        if not settings.children or len(changed) <= _ENVIRONMENT_OF_FORK_EXEC:
            return arguments
        if at := _multiprocessing_statement(changed[0]):
            process.expect_child()
            words = changed[0] = list(changed[0])
            words[at] = f"exec({_JOIN!r}, {{}}); {words[at]}"
            chosen = changed[_ENVIRONMENT_OF_FORK_EXEC]
            changed[_ENVIRONMENT_OF_FORK_EXEC] = [
                *(process.environment() if chosen is None else chosen),
                f"{_WORKER_VARIABLE}={text}".encode(),
            ]
        entries = changed[_ENVIRONMENT_OF_FORK_EXEC]
        if settings.subprocesses and isinstance(entries, list):
            given = dict(entry.partition(b"=")[::2] for entry in entries)
            joined = [name + b"=" + value for name, value in _extended(given, text).items()]
            changed[_ENVIRONMENT_OF_FORK_EXEC] = joined
        return tuple(changed)

    def before_posix_spawn(arguments: "tuple[Any, ...]", keywords: object) -> "tuple[Any, ...]":
        if len(arguments) != _ENVIRONMENT_OF_POSIX_SPAWN + 1 or arguments[-1] is None:
            return arguments
        return (*arguments[:-1], _extended(arguments[-1], text))

    if sys.platform != "win32":
        replace(__import__("_posixsubprocess"), "fork_exec", before=before_fork_exec)
    if settings.subprocesses:
        process.expect_child()
        os.environ.update(_variables(os.environ.get("PYTHONPATH", ""), text))
        replace(sys.modules[os.name], "posix_spawn", "posix_spawnp", before=before_posix_spawn)


def _multiprocessing_statement(words: object) -> int:
    """The place of the word after -c, if it starts a worker or the fork server; otherwise 0."""
    if isinstance(words, list) and "-c" in words[:-1]:
        at = words.index("-c") + 1
        statement = words[at]
        if isinstance(statement, str) and any(each in statement for each in _FOLLOWED_IMPORTS):
            return at
    return 0


def _variables(python_path: str, settings_text: str) -> dict[str, str]:
    if _STARTUP_FOLDER not in python_path.split(os.pathsep):
        python_path = os.pathsep.join(filter(None, (_STARTUP_FOLDER, python_path)))
    return {"PYTHONPATH": python_path, _SETTINGS_VARIABLE: settings_text}


def _extended(environment: "Mapping[Any, Any]", settings_text: str) -> dict[bytes, bytes]:
    """For an environment that the program has put together itself."""
    given = {os.fsdecode(name): os.fsdecode(value) for name, value in environment.items()}
    given |= _variables(given.get("PYTHONPATH", ""), settings_text)
    return {os.fsencode(name): os.fsencode(value) for name, value in given.items()}
