"""A process for each profiler, so that none runs bytecode that another has instrumented.

Workers are forked, so all of them have the same warm workloads, hash seed and memory layout.
"""

import contextlib
import gc
import multiprocessing
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection
from typing import Any

Measure = Callable[[str, str], Any]


def _serve(connection: Connection, measure: Measure, profiler: str) -> None:
    while (workload := connection.recv()) is not None:
        gc.collect()
        connection.send(measure(profiler, workload))


@contextlib.contextmanager
def workers(measure: Measure, profilers: list[str]) -> Iterator[Measure]:
    """Gives `measure(profiler, workload)` as a call that runs in that profiler's process."""
    gc.collect()
    gc.freeze()  # Keeps the collector off the other workloads' packages.
    context = multiprocessing.get_context("fork")
    connections, processes = {}, []
    for profiler in profilers:
        connections[profiler], far_end = context.Pipe()
        processes.append(context.Process(target=_serve, args=(far_end, measure, profiler)))
        processes[-1].start()
        far_end.close()

    def measure_in_worker(profiler: str, workload: str) -> Any:
        connections[profiler].send(workload)
        try:
            return connections[profiler].recv()
        except EOFError:
            raise SystemExit(f"{profiler} failed on {workload}") from None

    try:
        yield measure_in_worker
    finally:
        for connection in connections.values():
            with contextlib.suppress(BrokenPipeError):
                connection.send(None)
        for process in processes:
            process.join()
