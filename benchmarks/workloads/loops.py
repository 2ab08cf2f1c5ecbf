"""Work with few calls: loops of plain bytecode, and long stays in C."""

import json
import random
import zlib
from collections.abc import Callable
from functools import partial


def mandelbrot(size: int) -> int:
    inside = 0
    for row in range(size):
        for column in range(size):
            x = y = 0.0
            steps = 0
            while steps < 50 and x * x + y * y < 4.0:
                x, y = x * x - y * y + 3.0 * column / size - 2.0, 2.0 * (x * y + row / size) - 1.0
                steps += 1
            inside += steps == 50
    return inside


def common_subsequence(left: str, right: str) -> int:
    previous = [0] * (len(right) + 1)
    for letter in left:
        current = previous[:]
        for at, other in enumerate(right):
            if letter == other:
                current[at + 1] = previous[at] + 1
            elif current[at] > previous[at + 1]:
                current[at + 1] = current[at]
        previous = current
    return previous[-1]


def _words(count: int) -> list[str]:
    return [f"word{number}" for number in random.Random(1).choices(range(5000), k=count)]


def subsequence() -> Callable[[], int]:
    text = " ".join(_words(200))
    return partial(common_subsequence, text[:600], text[-600:])


def json_round_trip() -> Callable[[], object]:
    records = [
        {"name": word, "size": at / 7, "tags": [at]} for at, word in enumerate(_words(10_000))
    ]
    return lambda: json.loads(json.dumps(records))


WORKLOADS = {
    "mandelbrot": lambda: partial(mandelbrot, 80),
    "subsequence": subsequence,
    "json": json_round_trip,
    "zlib": lambda: partial(zlib.compress, " ".join(_words(50_000)).encode()),
    "sorting": lambda: partial(sorted, _words(100_000)),
}
