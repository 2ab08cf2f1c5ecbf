"""The classic sort keys. This imports nothing, so that checking a key costs nothing."""

# The (column, direction) pairs to sort by, and the words for them in a report's heading.
SortOrder = tuple[tuple[tuple[int, int], ...], str]

# A row's figures, then the parts of its label. `Stats.sort_arg_dict_default` shows the numbers.
PRIMITIVE, CALLS, SELF, CUMULATIVE, FILE, LINE, NAME, STANDARD_NAME, LABEL = range(9)


def _falling(column: int, description: str) -> SortOrder:
    return ((column, -1),), description


def _rising(*columns: int, description: str) -> SortOrder:
    return tuple((column, 1) for column in columns), description


SORT_KEYS: dict[str, SortOrder] = {
    **dict.fromkeys(("calls", "ncalls"), _falling(CALLS, "call count")),
    **dict.fromkeys(("cumtime", "cumulative"), _falling(CUMULATIVE, "cumulative time")),
    **dict.fromkeys(("filename", "module"), _rising(FILE, description="file name")),
    "line": _rising(LINE, description="line number"),
    "name": _rising(NAME, description="function name"),
    "nfl": _rising(NAME, FILE, LINE, description="name/file/line"),
    "pcalls": _falling(PRIMITIVE, "primitive call count"),
    "stdname": _rising(STANDARD_NAME, description="standard name"),
    **dict.fromkeys(("time", "tottime"), _falling(SELF, "internal time")),
}

SAMPLE_SORT_KEYS: dict[str, SortOrder] = {
    **dict.fromkeys(("samples", "nsamples"), _falling(CALLS, "sample count")),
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
