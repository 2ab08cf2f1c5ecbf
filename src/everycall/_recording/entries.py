"""The classic table from the entries of `getstats`, for a subclass that changes those."""

from types import CodeType

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from everycall._native.classic import Label
    from everycall._native.recorder import Entry, Subentry


def label(code: CodeType | str) -> "Label":
    """The key in the classic table for the `code` of an entry."""
    if isinstance(code, str):
        return "~", 0, code
    return code.co_filename, code.co_firstlineno, code.co_name


def table_of_entries(entries: "list[Entry]") -> "dict[Label, Any]":
    totals: dict[Label, tuple[Any, ...]] = {}
    callers: dict[Label, dict[Label, tuple[Any, ...]]] = {}
    for entry in entries:
        caller = label(entry.code)
        _add(totals, caller, entry)
        for call in entry.calls or ():
            _add(callers.setdefault(label(call.code), {}), caller, call)
    return {
        key: (primitive_calls, calls, self_time, cumulative_time, callers.get(key, {}))
        for key, (calls, primitive_calls, self_time, cumulative_time) in totals.items()
    }


def _add(sums: "dict[Label, tuple[Any, ...]]", key: "Label", entry: "Subentry") -> None:
    calls = entry.callcount
    figures = calls, calls - entry.reccallcount, entry.inlinetime, entry.totaltime
    sums[key] = tuple(map(sum, zip(sums.get(key, (0, 0, 0, 0)), figures, strict=True)))
