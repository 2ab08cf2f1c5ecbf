"""The classic sort keys. This imports nothing, so that checking a key costs nothing."""

# The (column, direction) pairs to sort by, and the words for them in a report's heading.
SortOrder = tuple[tuple[tuple[int, int], ...], str]

# In the order of ClassicColumn in src/core/classic/sort.h.
_PRIMITIVE, _CALLS, _SELF, _CUMULATIVE, _FILE, _LINE, _NAME, _STANDARD_NAME = range(8)


def _falling(column: int, description: str) -> SortOrder:
    return ((column, -1),), description


def _rising(*columns: int, description: str) -> SortOrder:
    return tuple((column, 1) for column in columns), description


SORT_KEYS: dict[str, SortOrder] = {
    **dict.fromkeys(("calls", "ncalls"), _falling(_CALLS, "call count")),
    **dict.fromkeys(("cumtime", "cumulative"), _falling(_CUMULATIVE, "cumulative time")),
    **dict.fromkeys(("filename", "module"), _rising(_FILE, description="file name")),
    "line": _rising(_LINE, description="line number"),
    "name": _rising(_NAME, description="function name"),
    "nfl": _rising(_NAME, _FILE, _LINE, description="name/file/line"),
    "pcalls": _falling(_PRIMITIVE, "primitive call count"),
    "stdname": _rising(_STANDARD_NAME, description="standard name"),
    **dict.fromkeys(("time", "tottime"), _falling(_SELF, "internal time")),
}

SAMPLE_SORT_KEYS: dict[str, SortOrder] = {
    **dict.fromkeys(("samples", "nsamples"), _falling(_CALLS, "sample count")),
    "psamples": SORT_KEYS["pcalls"],
}


def with_abbreviations(keys: dict[str, SortOrder]) -> dict[str, SortOrder]:
    """Adds every prefix of a key, but for those at which two keys part, such as "c" and "cum"."""
    orders: dict[str, SortOrder] = {}
    forks = set()
    for key, order in keys.items():
        prefixes = [key[:length] for length in range(len(key), 0, -1)]
        forks.add(next((prefix for prefix in prefixes if prefix in orders), ""))
        orders = dict.fromkeys(prefixes, order) | orders
    return {prefix: order for prefix, order in orders.items() if prefix not in forks}


def is_sort_key(word: str) -> bool:
    """Whether `Stats.sort_stats` takes `word`. The old numeric keys are integers, not words."""
    return word in SORT_KEYS or word in with_abbreviations(SORT_KEYS)
