from collections.abc import Callable
from types import CodeType
from typing import Any, TypeVar, type_check_only

from everycall._native.model import ProfileData

_Result = TypeVar("_Result")

@type_check_only
class Subentry:
    code: CodeType | str
    callcount: int
    reccallcount: int
    totaltime: float
    inlinetime: float

@type_check_only
class Entry(Subentry):
    calls: list[Subentry] | None

class Recorder:
    def enable(self, subcalls: bool = ..., builtins: bool = ...) -> None: ...
    def disable(self) -> None: ...
    def clear(self) -> None: ...
    def _configure(
        self,
        *,
        scope: int = ...,
        clock: int = ...,
        timer: Callable[[], float] | None = None,
        timeunit: float = ...,
        subcalls: bool = True,
        builtins: bool = True,
        handler: Callable[[Any, bool, str, int, str, float], object] | None = None,
        max_nodes: int = ...,
        max_events: int = 0,
        min_duration: float = ...,
        for_calibration: bool = False,
        bare_builtins: bool = False,
        lines: bool = False,
    ) -> None: ...
    def _set_costs(
        self,
        *,
        python: tuple[float, ...] = ...,
        resume: tuple[float, ...] = ...,
        builtin: tuple[float, ...] = ...,
        sites: tuple[float, ...] = ...,
        slowness: float = ...,
        may_exceed_time: bool = False,
    ) -> None: ...
    def _builtins_changed(self, builtins: bool, /) -> None: ...
    def _snapshot(self) -> ProfileData: ...
    def _entries(self, data: ProfileData, /) -> list[Entry]: ...
    def _has_subcalls(self) -> bool: ...

def run_calibration(function: Callable[[], _Result], /) -> _Result: ...
def functions() -> object: ...
def name_threads(data: ProfileData, name: str, /) -> None: ...
def note_command(code: CodeType, /) -> None: ...
def try_thunks(self_test: Callable[[], bool], /) -> bool: ...
def is_recording() -> bool: ...
def now() -> float: ...
def slowness() -> float: ...
def unguessed_entries() -> int: ...
