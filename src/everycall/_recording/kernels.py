"""The small loops that calibration times. Each does one kind of thing for each item."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator


class Thing:
    def __init__(self) -> None:
        self.size = 3
        self.parts = {"a": 1, "b": 2}

    @property
    def value(self) -> int:
        return 1


def function(argument: int) -> int:
    return argument


def generator(items: list[int]) -> "Iterator[int]":
    for item in items:  # noqa: UP028
        yield item


def empty_loop(items: list[int]) -> None:
    for _ in items:
        pass


def calls(items: list[int]) -> None:
    for item in items:
        function(item)


def calls_without_site(items: list[int], thing: Thing = Thing()) -> None:  # noqa: B008
    for _ in items:
        thing.value  # noqa: B018


def resumes(items: list[int]) -> None:
    for _ in generator(items):
        pass


def builtin_calls(items: list[int]) -> None:
    for item in items:
        abs(item)


def type_calls(items: list[int]) -> None:
    for item in items:
        int(item)


def bytecode(items: list[int], thing: Thing = Thing()) -> None:  # noqa: B008
    total = 0
    for item in items:
        pair = (item * 1000 + thing.size, "b")
        if pair[0] > item and pair[1] != "a":
            total = thing.parts[pair[1]] - total


class Number:
    def describe(self, bits: int, words: list[object]) -> None:
        words.append(min(bits, 9) if bits & 1 else function(bits))


class Word:
    def describe(self, bits: int, words: list[object]) -> None:
        if bits & 1 and "word".startswith("w"):
            words.append(len(words))
        elif bits & 2:
            Thing().parts.get("a")


class Group:
    def describe(self, bits: int, words: list[object]) -> None:
        for _ in range(bits & 1, 2):
            bits >>= 2
            visit(bits, words)


class Blank:
    def describe(self, bits: int, words: list[object]) -> None:
        if hasattr(self, "describe") and bits & 1:
            function(len(words))


_PARTS: "tuple[Number | Word | Group | Blank, ...]" = (Number(), Word(), Group(), Blank())


def visit(bits: int, words: list[object]) -> None:
    part = _PARTS[bits & 3]
    if bits & 4 or not isinstance(part, Word):
        part.describe(bits >> 3, words)


def irregular(items: list[int]) -> None:
    """Like a walk over a document: the items decide what is called, so no order repeats."""
    words: list[object] = []
    for item in items:
        visit(item, words)
