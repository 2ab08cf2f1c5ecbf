"""Decides whether builtins are counted by thunks (src/recorder/thunks/thunks.h) or by events.

Thunks rest on the interpreter's internals. So before they are trusted, they must count a builtin of
each calling convention, in each kind of call, before and after the code is specialised.
"""

from everycall._native import recorder

_ROUNDS = 80
_CALLS_IN_A_ROUND = {
    "builtins.abs": 1,
    "builtins.divmod": 2,
    "builtins.isinstance": 1,
    "builtins.len": 1,
    "builtins.max": 2,
    "builtins.sorted": 3,
    "'append'": 1,
    "'count'": 2,
    "'format'": 1,
    "'pop'": 1,
    "'split'": 1,
    "'upper'": 1,
    "__new__": 1,
    "'disable'": 0,
}


def uses_thunks() -> bool:
    """The first call puts the thunks in, if it can."""
    return recorder.try_thunks(_counts_are_exact)


def _make_calls(items: list[int]) -> None:
    for _ in range(_ROUNDS):
        # These come first: they show the recorder how deep the C stack is in a call with a star.
        divmod(*items)  # type: ignore[misc]
        sorted(*[items], reverse=True)
        "{} {}".format(*items)
        max(*items)

        divmod(abs(len(items)), isinstance(items, list))
        sorted(sorted(items, key=abs))
        max(*map(max, [items, items]))
        items.append(3)
        items.count(items.pop())
        [*map(len, "a b".upper().split())]
        object.__new__(object)
        try:  # noqa: SIM105
            items.count()  # type: ignore[call-arg]
        except TypeError:
            pass


def _counts_are_exact() -> bool:
    probe = recorder.Recorder()
    probe._configure(for_calibration=True)
    probe.enable()
    try:
        _make_calls([1, 2])
    finally:
        probe.disable()
    counts = {
        next((name for name in _CALLS_IN_A_ROUND if name in entry.code), ""): entry.callcount
        for entry in probe._entries(probe._snapshot())
        if isinstance(entry.code, str)
    }
    return counts == {name: calls * _ROUNDS or 1 for name, calls in _CALLS_IN_A_ROUND.items()}
