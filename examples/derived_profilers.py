"""Two profilers that keep figures of their own, from the events of `everycall.profile`."""

from collections import Counter, defaultdict
from collections.abc import Callable

from everycall import profile

Label = tuple[str, int, str]


class HotProfile(profile.Profile):
    """Keeps only calls and self time."""

    def __init__(self, timer: Callable[[], float] | None = None) -> None:
        super().__init__(timer)
        self.calls: Counter[Label] = Counter()
        self.self_times: dict[Label, float] = defaultdict(float)
        self.stack: list[Label] = []
        self.last_time = 0.0

    def charge(self, time: float) -> None:
        if self.stack:
            self.self_times[self.stack[-1]] += time - self.last_time
        self.last_time = time

    def on_call(self, function: Label, time: float) -> None:
        self.charge(time)
        self.calls[function] += 1
        self.stack.append(function)

    def on_return(self, function: Label, time: float) -> None:
        self.charge(time)
        self.stack.pop()


class OldStyleProfile(HotProfile):
    """Also keeps callers and cumulative time, in which recursion counts again at each level."""

    def __init__(self, timer: Callable[[], float] | None = None) -> None:
        super().__init__(timer)
        self.callers: dict[Label, Counter[Label]] = defaultdict(Counter)
        self.cumulative_times: dict[Label, float] = defaultdict(float)
        self.start_times: list[float] = []

    def on_call(self, function: Label, time: float) -> None:
        if self.stack:
            self.callers[function][self.stack[-1]] += 1
        self.start_times.append(time)
        super().on_call(function, time)

    def on_return(self, function: Label, time: float) -> None:
        self.cumulative_times[function] += time - self.start_times.pop()
        super().on_return(function, time)


if __name__ == "__main__":
    profiler = HotProfile()
    profiler.runcall(sorted, range(1000), key=lambda number: -number)
    for label, calls in profiler.calls.most_common(1):
        print(f"{label[2]}: {calls} calls, {profiler.self_times[label]:.6f} s")
