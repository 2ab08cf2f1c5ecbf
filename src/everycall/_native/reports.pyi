from collections.abc import Callable
from typing import Literal, TypeAlias, TypedDict, final, type_check_only

from everycall._native.model import ProfileData

Origin: TypeAlias = Literal["project", "package", "stdlib", "builtin"]
# Takes a function's name and file.
Selector: TypeAlias = Callable[[str, str], bool] | None
# A function's name, path, short path and first line; its file's size and time of change.
Place: TypeAlias = tuple[str, str, str, int, int, int]
# A function, one of its lines or 0, and seconds.
FindingPart: TypeAlias = tuple[Place, int, float]
# Name, module, package, origin, file and line.
FunctionNames: TypeAlias = tuple[str, str, str, Origin, str, int]
# Calls, primitive calls, resumes, self time, cumulative time, waiting time, blocked time and
# cumulative blocked time.
Figures: TypeAlias = tuple[int, int, int, float, float, float, float | None, float | None]
# Function, parent, size of the subtree, calls, resumes, and the same five times.
Node: TypeAlias = tuple[int, int, int, int, int, float, float, float, float | None, float | None]

@final
@type_check_only
class ReportData:
    """An opaque handle on one `Report` of src/core/analysis/report.h."""

@type_check_only
class Totals(TypedDict):
    total_time: float
    run_time: float
    removed_time: float
    calls: int | None
    resumes: int
    functions: int
    sampled: bool
    has_stacks: bool
    stacks_cut: bool
    blocked_time: float | None

@type_check_only
class Finding(TypedDict):
    """See src/core/analysis/findings.h."""

    kind: str
    sentence: str
    function: Place | None
    in_project: bool
    lines: list[FindingPart]
    loop: FindingPart | None
    track: int
    node: int
    time: float

@type_check_only
class Analysed(TypedDict):
    report: ReportData
    totals: Totals
    lines: Literal["none", "some", "all"]
    threads: int
    processes: int
    idle_threads: int
    idle_time: float
    focus_found: bool
    match_found: bool

def narrow(data: ProfileData, focus: Selector, ignore: Selector, /) -> bool:
    """Prunes `data`. Returns False if a focus was given and selects nothing."""

def analyse(
    data: ProfileData, focus: Selector = None, ignore: Selector = None, match: Selector = None, /
) -> Analysed:
    """Narrows `data` likewise. It must not change while the report is in use."""

def analyse_track(data: ProfileData, track: int, /) -> Analysed: ...
def render(
    report: ReportData,
    view: str,
    sort: str,
    *,
    format: str = "text",
    width: int = 0,
    colour: bool = False,
    ascii: bool = False,
    limit: int = -1,
    fold: bool = False,
    least_share: float = 0.0,
    baseline: ReportData | None = None,
    skip_idle: bool = False,
    source: Callable[[Place, int], str | None] | None = None,
) -> tuple[str, int]:
    """Returns the lines, and how many were left out. `sort` is the key of a column."""

def functions(report: ReportData, /) -> list[FunctionNames]: ...
def rows(report: ReportData, /) -> list[tuple[int, Figures, bool]]:
    """Function, figures, and whether it is a root."""

def edges(report: ReportData, /) -> list[tuple[int, int, Figures, bool]]:
    """Caller, callee, figures, and whether only the calls are known."""

def nodes(report: ReportData, /) -> list[Node]:
    """In preorder. The function is -1 for the root, and -2 where stacks were cut."""

def lines(report: ReportData, /) -> list[tuple[int, int, float, float, int]]:
    """Function, line, self time, cumulative time and samples, in the order of the first two."""

def findings(report: ReportData, ascii: bool, /) -> tuple[list[Finding], str | None]:
    """Also returns the package that they are about, if it stands in for the project."""

def duration(seconds: float, ascii: bool, /) -> str: ...
def public_name(name: str, /) -> str:
    """`os.stat` for `posix.stat`."""
