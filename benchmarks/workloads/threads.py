"""Work that is spread over threads, all of which are recorded."""

import concurrent.futures
import tomllib
from collections.abc import Callable

DOCUMENT = "".join(
    f'[server{number}]\nname = "host {number}"\nports = [80, 443, {number}]\nweight = 0.5\n'
    for number in range(20)
)


def thread_pool() -> Callable[[], object]:
    def run() -> object:
        with concurrent.futures.ThreadPoolExecutor(4) as pool:
            return list(pool.map(tomllib.loads, [DOCUMENT] * 50))

    return run


WORKLOADS = {"thread-pool": thread_pool}
