"""Makes new interpreters join the run, by calling `child.join` before anything else.

Those of multiprocessing get a statement in front of their command. All others find
startup/sitecustomize.py through two variables, which also reach through a shell. The variables are
added as each child is started, so os.environ does not show them.

The hooks here run inside the program's calls. They use nothing that it may have patched, and leave
bad arguments for the original to refuse.
"""

import os
import sys

from everycall._native import process
from everycall._runner import lending
from everycall._runner.python_options import PythonOptions, is_python
from everycall._runner.settings import Settings
from everycall._runner.stand_ins import replace

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable
    from typing import Any, TypeAlias

    Arguments: TypeAlias = tuple[Any, ...]
    Variables: TypeAlias = dict[bytes, bytes]

RESOURCE_TRACKER = ".resource_tracker import main"  # in the command of multiprocessing's or loky's

_RUN_VARIABLE = "EVERYCALL_RUN"
_WORKER_VARIABLE = "EVERYCALL_WORKER"
_STARTUP_FOLDER = os.path.join(os.path.dirname(__file__), "startup")
_FOLLOWED_IMPORTS = ("from multiprocessing.spawn import", "from multiprocessing.forkserver import")
# The child's interpreter may be another one, in which everycall is not installed.
_JOIN = f"""\
{lending.BORROW}
import os; settings = os.environ.pop({_WORKER_VARIABLE!r})
try: from everycall._runner.child import join
except ImportError: pass
else: join(settings)"""
_ENVIRONMENT_OF_FORK_EXEC = 5
_COMMAND_OF_CREATE_PROCESS, _ENVIRONMENT_OF_CREATE_PROCESS = 1, 6
_KILL = 9
_CONSOLE_EVENTS = (0, 1)  # with any other number, os.kill on Windows ends the process at once
_ENCODING = (sys.getfilesystemencoding(), sys.getfilesystemencodeerrors())
_SEPARATOR = os.pathsep.encode()
# In a tuple, since pyfakefs also replaces the globals of modules.
_UNPATCHED = (os.fspath, os.putenv)


def follow(settings: Settings) -> None:
    _Follower(settings).stand_in()


def hide_variables() -> None:
    """Gives a child the environment that its parent meant it to have."""
    if os.environ.pop(_RUN_VARIABLE, None) is not None:
        folders = os.environ.get("PYTHONPATH", "").split(os.pathsep)
        if _STARTUP_FOLDER in folders:
            folders.remove(_STARTUP_FOLDER)
            os.environ["PYTHONPATH"] = os.pathsep.join(folders)
            if not folders:
                del os.environ["PYTHONPATH"]


def is_sure_to_join(path: object, words: object) -> bool:
    """Whether this command runs the present interpreter, in a way that lets it join."""
    try:
        return (
            sys.platform != "win32"  # where an exec starts another process
            and _decoded(path) == sys.executable
            and not _isolating_option(words)
        )
    except (TypeError, ValueError):
        return False


class _Follower:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._text = settings.to_text()
        # startup/sitecustomize.py reads these fields.
        paths = (_encoded(path).hex() for path in (lending.HOME, settings.parts_folder))
        self._run = ",".join([lending.ABI, *paths, self._text]).encode()

    def stand_in(self) -> None:
        system = sys.modules[os.name]
        if sys.platform == "win32":
            windows = __import__("_winapi")
            replace(windows, "CreateProcess", before=self._hook(self._create_process))
            replace(windows, "TerminateProcess", before=self._hook(_before_terminate_process))
            replace(system, "kill", before=self._hook(_before_kill_on_windows))
        else:
            replace(__import__("_posixsubprocess"), "fork_exec", before=self._hook(self._fork_exec))
        if not self._settings.subprocesses:
            return
        starters = ("posix_spawn", "posix_spawnp", "execv", "execve")
        replace(system, *starters, before=self._hook(self._start))
        replace(system, "system", "startfile", before=self._hook(self._system))
        if sys.platform == "win32":
            replace(system, "spawnv", "spawnve", before=self._hook(self._spawn))
        else:
            replace(system, "kill", before=self._hook(lambda call: _save_victims(1, *call)))
            replace(system, "killpg", before=self._hook(lambda call: _save_victims(-1, *call)))
        if self._settings.shows_variables:
            process.expect_child()
            given = {b"PYTHONPATH": _encoded(os.environ.get("PYTHONPATH", ""))}
            for name, value in self._variables(given).items():
                os.environ[_decoded(name)] = _decoded(value)

    def _hook(self, change: "Callable[[Arguments], Arguments | None]") -> "Callable[..., Any]":
        def before(arguments: "Arguments", keywords: object) -> "Arguments | None":
            try:
                return change(arguments) if self._settings.children else None
            except (TypeError, ValueError, LookupError, AttributeError):
                return None

        return before

    def _variables(self, given: "Variables") -> "Variables":
        """Those to add to `given`."""
        ours, folders = _encoded(_STARTUP_FOLDER), given.get(b"PYTHONPATH", b"")
        others = [each for each in folders.split(_SEPARATOR) if each != ours] if folders else []
        return {b"PYTHONPATH": _SEPARATOR.join([ours, *others]), _RUN_VARIABLE.encode(): self._run}

    def _export(self) -> None:
        """For a child that inherits the environment of this process."""
        present = _by_name(process.environment())
        for name, value in self._variables(present).items():
            if present.get(name) != value:
                _UNPATCHED[1](_decoded(name), _decoded(value))

    def _fork_exec(self, arguments: "Arguments") -> "Arguments":
        changed = list(arguments)
        entries = changed[_ENVIRONMENT_OF_FORK_EXEC]
        if at := _multiprocessing_statement(changed[0]):
            process.expect_child()
            words = changed[0] = list(changed[0])
            words[at] = f"exec({_JOIN!r}, {{}}); {words[at]}"
            entries = [
                *(process.environment() if entries is None else entries),
                f"{_WORKER_VARIABLE}={self._text}".encode(),
            ]
        elif self._settings.subprocesses:
            _expect(changed[0])
            if entries is None:
                self._export()
            else:
                given = _by_name(entries)
                entries = [b"=".join(pair) for pair in (given | self._variables(given)).items()]
        changed[_ENVIRONMENT_OF_FORK_EXEC] = entries
        return tuple(changed)

    def _create_process(self, arguments: "Arguments") -> "Arguments":
        changed = list(arguments)
        command = changed[_COMMAND_OF_CREATE_PROCESS]
        given = changed[_ENVIRONMENT_OF_CREATE_PROCESS]
        if at := _multiprocessing_statement_in_line(command):
            process.expect_child()
            # In hexadecimal, it needs no quoting.
            joining = f"exec(bytes.fromhex('{_JOIN.encode().hex()}'), {{}}); "
            changed[_COMMAND_OF_CREATE_PROCESS] = command[:at] + joining + command[at:]
            if given is None:
                present = _by_name(process.environment()).items()
                given = {_decoded(name): _decoded(value) for name, value in present if name}
            given = {**given, _WORKER_VARIABLE: self._text}
        elif self._settings.subprocesses:
            _expect(_words_of_line(command))
            if given is None:
                self._export()
            else:
                given = self._with_variables_on_windows(given)
        changed[_ENVIRONMENT_OF_CREATE_PROCESS] = given
        return tuple(changed)

    def _with_variables_on_windows(self, given: "Any") -> "dict[Any, Any]":
        """There, names have no letter case, and an environment is text."""
        folders = {name: value for name, value in given.items() if name.upper() == "PYTHONPATH"}
        added = self._variables({b"PYTHONPATH": _encoded(next(iter(folders.values()), ""))})
        others = {name: value for name, value in given.items() if name not in folders}
        return others | {_decoded(name): _decoded(value) for name, value in added.items()}

    def _spawn(self, arguments: "Arguments") -> "Arguments":
        return (arguments[0], *self._start(arguments[1:]))

    def _start(self, arguments: "Arguments") -> "Arguments":
        """The arguments are a path, the command's words, and perhaps an environment."""
        _expect(arguments[1])
        if len(arguments) == 2 or arguments[2] is None:
            self._export()
            return arguments
        if sys.platform == "win32":
            return (*arguments[:2], self._with_variables_on_windows(arguments[2]))
        given = {_encoded(name): _encoded(value) for name, value in arguments[2].items()}
        return (*arguments[:2], given | self._variables(given), *arguments[3:])

    def _system(self, arguments: "Arguments") -> None:
        process.expect_child()
        self._export()


def _expect(words: object) -> None:
    process.expect_child()
    if option := _isolating_option(words):
        process.note_unrecorded(f"Python was started with {option}")


def _isolating_option(words: "Any") -> str:
    """The option that keeps an interpreter which does work from finding our start-up file."""
    if not isinstance(words, list | tuple) or not words or not is_python(_decoded(words[0])):
        return ""
    python = PythonOptions([_decoded(word) for word in words[1:]])
    is_helper = python.kind == "-c" and RESOURCE_TRACKER in "".join(python.words[:1])
    return "" if is_helper else python.find("-I", "-E", "-S")


def _save_victims(sign: int, target: int, signal: int) -> None:
    """SIGKILL leaves a child no time, and `subprocess.run` sends it on any exception."""
    if signal == _KILL and target:
        process.request_snapshots(sign * target)


def _before_terminate_process(arguments: "Arguments") -> None:
    _let_end(process.id_of_process(arguments[0]))


def _before_kill_on_windows(arguments: "Arguments") -> None:
    if arguments[1] not in _CONSOLE_EVENTS:
        _let_end(arguments[0])


def _let_end(process_id: int) -> None:
    """Windows ends a process without notice. The id may be that of a launcher, as a virtual
    environment's python.exe is, which takes its children with it."""
    if process_id > 1 and not process.request_ending(process_id):
        process.request_snapshots(-process_id)


def _words_of_line(command: object) -> list[str]:
    """Splits a command line of Windows well enough to find Python and its options."""
    if not isinstance(command, str) or RESOURCE_TRACKER in command:
        return []
    program, _, rest = command[1:].partition('"') if command[:1] == '"' else command.partition(" ")
    return [program, *rest.replace('"', "").split()]


def _multiprocessing_statement_in_line(command: object) -> int:
    """Where the statement after -c begins, if it starts a worker; otherwise 0."""
    if isinstance(command, str):
        before, found, _ = command.partition(' "' + _FOLLOWED_IMPORTS[0])
        if found and before.endswith((" -c", ' "-c"')):
            return len(before) + len(' "')
    return 0


def _multiprocessing_statement(words: object) -> int:
    """The place of the word after -c, if it starts a worker or the fork server; otherwise 0."""
    if isinstance(words, list) and "-c" in words[:-1]:
        at = words.index("-c") + 1
        statement = words[at]
        if isinstance(statement, str) and any(each in statement for each in _FOLLOWED_IMPORTS):
            return at
    return 0


def _by_name(entries: "Iterable[bytes]") -> "Variables":
    variables = dict(entry.partition(b"=")[::2] for entry in entries)
    if sys.platform == "win32":
        return {name.upper(): value for name, value in variables.items()}
    return variables


def _encoded(value: "Any") -> bytes:
    path = _UNPATCHED[0](value)
    return path if isinstance(path, bytes) else bytes(path, *_ENCODING)


def _decoded(value: "Any") -> str:
    return _encoded(value).decode(*_ENCODING)
