from typing import TypedDict, final, type_check_only

@final
@type_check_only
class ProfileData:
    """An opaque handle on one `Profile` of src/core/model/profile.h."""

@type_check_only
class TrackSummary(TypedDict):
    process: str
    thread: str
    process_id: int
    thread_id: int
    time: float
    removed_time: float
    cpu_time: float | None
    nodes: int

@type_check_only
class LineSummary(TypedDict):
    function: str
    line: int
    self_time: float
    cumulative_time: float
    samples: int

def new_profile() -> ProfileData: ...
def merge(target: ProfileData, source: ProfileData, *, apart: bool = False) -> None: ...
def copy(data: ProfileData, /) -> ProfileData: ...
def unified(data: ProfileData, /) -> ProfileData:
    """With one path for each file, as our own reports need it. It may be `data` itself."""

def sources(data: ProfileData, /) -> list[tuple[str, str, int, int]]:
    """The path, module, size and time of change of each `CodeSource` of model/sources.h."""

def tracks(data: ProfileData, /) -> list[TrackSummary]: ...
def track(data: ProfileData, index: int, /) -> TrackSummary: ...
def lines(data: ProfileData, /) -> list[LineSummary]: ...
def facts(data: ProfileData, /) -> list[tuple[str, str]]: ...
def add_fact(data: ProfileData, key: str, value: str, /) -> None: ...
def keep_tracks(data: ProfileData, keep: list[bool], /) -> None: ...
def name_process(data: ProfileData, name: str, /) -> None: ...
def drop_correction(data: ProfileData, /) -> None: ...
def is_sampled(data: ProfileData, /) -> bool: ...
