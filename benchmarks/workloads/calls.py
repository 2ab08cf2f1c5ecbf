"""Microbenchmarks: calls with next to no work in them, the worst case for any profiler."""

from collections.abc import Iterator
from functools import partial


def fibonacci(number: int) -> int:
    return number if number < 2 else fibonacci(number - 1) + fibonacci(number - 2)


class Counter:
    def __init__(self) -> None:
        self.count = 0

    def add(self, amount: int) -> None:
        self.count += amount


def call_methods(count: int) -> None:
    counter = Counter()
    for _ in range(count):
        counter.add(1)


def call_builtins(count: int) -> None:
    stack: list[int] = []
    for _ in range(count):
        stack.append(len(stack))
        abs(stack.pop())


def resume_generators(count: int) -> int:
    def numbers() -> Iterator[int]:
        yield from range(count)

    return sum(number & 1 for number in numbers())


WORKLOADS = {
    "recursion": lambda: partial(fibonacci, 24),
    "methods": lambda: partial(call_methods, 150_000),
    "builtins": lambda: partial(call_builtins, 50_000),
    "generators": lambda: partial(resume_generators, 75_000),
}
