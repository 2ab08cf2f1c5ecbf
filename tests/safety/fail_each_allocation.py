"""Records one program again and again, each time in a new process in which one allocation fails."""

import ctypes
import gc
import os
import sys
import threading
import traceback
import warnings

import everycall
import everycall._io.terminal  # these two once, rather than in every child
import everycall._native.classic

allocator = ctypes.CDLL(os.environ["LD_PRELOAD"])
allocations_left = ctypes.c_long.in_dll(allocator, "allocations_left")
live_blocks = ctypes.c_long.in_dll(allocator, "live_blocks")
Profile = everycall.Profile


class Pause:
    def __await__(self):
        yield


async def coroutine():
    await Pause()


def walk(depth):
    for _ in coroutine().__await__():
        pass
    return abs(1) + (walk(depth - 1) if depth else 0)


def program():
    results = [walk(20)]
    thread = threading.Thread(target=lambda: results.append(walk(3)))
    thread.start()
    thread.join()
    return results


def record(number):
    """Returns whether the allocation with that number was reached."""
    allocations_left.value = number
    profiler = None
    try:
        profiler = Profile(scope="process", bias=0, max_nodes=50, timeline="timeline" in sys.argv)
        profiler.enable()
    except MemoryError:
        profiler = None
    assert program() == [21, 4]
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            if profiler:
                profiler.create_stats()
                calls = [row[1] for label, row in profiler.stats.items() if label[2] == "walk"]
                assert calls == [25] or "out of memory" in str(caught[0].message)
    except MemoryError:
        pass
    reached = allocations_left.value < 0
    allocations_left.value = -1
    return reached


def in_child(number):
    """Returns whether the failure was reached, and the blocks that are held in the end."""
    reader, writer = os.pipe()
    if os.fork() == 0:
        try:
            ctypes.c_bool.in_dll(allocator, "watching").value = True
            reached = record(number)
            record(-1)
            gc.collect()
            os.write(writer, bytes([reached, min(live_blocks.value, 255)]))
        except BaseException:
            traceback.print_exc()
        os._exit(0)
    os.close(writer)
    os.wait()
    with open(reader, "rb") as file:
        answer = file.read()
    assert answer, f"allocation {number}"
    return answer


gc.freeze()  # so that the collection in each child looks only at what that child made
_, held = in_child(-1)
count = 0
while (result := in_child(count))[0]:
    assert result[1] <= held < 255, f"allocation {count} leaks"
    count += 1
print(count)
