"""The code that is profiled. Each workload prepares its data and returns the function to time."""

from collections.abc import Callable

from workloads import calls, loops, packages, threads

Run = Callable[[], object]

_MODULES = {"real": packages, "micro": calls, "call-free": loops, "threaded": threads}
GROUPS = {group: list(module.WORKLOADS) for group, module in _MODULES.items()}
WORKLOADS = {name: make for module in _MODULES.values() for name, make in module.WORKLOADS.items()}


def prepare(names: list[str], repeat: int = 1) -> dict[str, Run]:
    """Sets the workloads up and runs them once, so that lazy imports and caches are settled."""

    def repeated(run: Run) -> Run:
        def workload() -> None:
            for _ in range(repeat):
                run()

        run()
        return workload

    return {name: repeated(WORKLOADS[name]()) for name in names}
