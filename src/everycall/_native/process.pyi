"""The headers in src/process give the contracts."""

from collections.abc import Callable
from typing import Any, NoReturn, TypeAlias

from everycall._native.model import ProfileData
from everycall._native.recorder import Recorder

_Action: TypeAlias = Callable[[], object]

def run_source(start: _Action, path: str, namespace: dict[str, Any], /) -> NoReturn: ...
def run_function(
    start: _Action, function: Callable[..., object], arguments: tuple[object, ...], /
) -> NoReturn: ...
def replace_exit_status(status: int, /) -> None: ...
def unrecorded(function: _Action, /) -> object: ...
def wrap(
    original: Callable[..., object],
    /,
    *,
    before: Callable[[tuple[Any, ...], dict[str, Any]], tuple[Any, ...] | None] | None = None,
    after: _Action | None = None,
    alone: bool = False,
    forks: bool = False,
    sets_sigterm: bool = False,
) -> Callable[..., object]: ...
def start_saving(
    *,
    recorder: Recorder,
    functions: object,
    role: int,
    follows_children: bool,
    correction: str,
    title: bytes,
    file: bytes,
    file_name: bytes,
    stem: bytes,
    rescue_prefix: bytes,
    late_advice: bytes,
    parts_folder: bytes,
    main_process: int,
    main_namespace: int,
    period: float,
    signal_number: int,
    reporter: list[bytes],
    script: bytes,
    script_as_typed: bytes,
) -> None: ...
def save(
    afterwards: Callable[[ProfileData | None, bool, bool], None], may_go_on: bool = False, /
) -> None:
    """`afterwards` runs unrecorded. It gets the profile to report, whether the main process failed
    to save, and whether a child has handed its calls over."""

def continue_in_child() -> None: ...
def expect_child() -> None: ...
def note_unrecorded(reason: str, /) -> None: ...
def request_snapshots(target: int, /) -> bool: ...
def request_ending(target: int, /) -> bool: ...  # only on Windows
def id_of_process(handle: int, /) -> int: ...  # only on Windows
def take_over_file() -> None: ...
def keep_access() -> None: ...
def pid_namespace() -> int: ...
def environment() -> list[bytes]: ...
def watch_foreign_calls(function_type: type, /) -> None: ...
def claim_signals() -> None: ...
def halt_if_terminated() -> None: ...
