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
        if pair[0] > total and pair[1] in thing.parts:
            total += thing.parts[pair[1]]
