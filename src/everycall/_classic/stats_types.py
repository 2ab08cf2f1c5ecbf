"""The types of `everycall.pstats` that need modules which are slow to import."""

from dataclasses import dataclass
from enum import StrEnum

_OTHER_NAMES = {"ncalls": "calls", "cumtime": "cumulative", "module": "filename", "tottime": "time"}


class SortKey(StrEnum):
    """The keys of `Stats.sort_stats`."""

    __module__ = "everycall.pstats"

    CALLS = "calls"
    CUMULATIVE = "cumulative"
    FILENAME = "filename"
    LINE = "line"
    NAME = "name"
    NFL = "nfl"
    PCALLS = "pcalls"
    STDNAME = "stdname"
    TIME = "time"

    @classmethod
    def _missing_(cls, value: object) -> "SortKey | None":
        return (
            cls(_OTHER_NAMES[value]) if isinstance(value, str) and value in _OTHER_NAMES else None
        )


@dataclass(unsafe_hash=True)
class FunctionProfile:
    """One line of the classic report. A time per call is -1 where there were no calls."""

    ncalls: str
    tottime: float
    percall_tottime: float
    cumtime: float
    percall_cumtime: float
    file_name: str
    line_number: int


@dataclass(unsafe_hash=True)
class StatsProfile:
    """The classic report as data, by function name."""

    total_tt: float
    func_profiles: dict[str, FunctionProfile]


FunctionProfile.__module__ = StatsProfile.__module__ = SortKey.__module__
