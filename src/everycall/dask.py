"""Profiles every worker of a dask.distributed cluster. Needs the `dask` extra."""

import os
import time
import uuid
import warnings
from types import TracebackType
from typing import TYPE_CHECKING, Any, Literal, Self

try:
    import distributed
except ImportError as error:
    raise ImportError("everycall.dask needs Dask: pip install distributed") from error

from everycall._atomic import check_writable
from everycall._files import profile_from_bytes, profile_to_bytes, write_profile
from everycall._native import classic, model
from everycall._profiler import Profile
from everycall.pstats import Stats

if TYPE_CHECKING:
    from everycall._native.model import ProfileData

__all__ = ["ClusterProfile"]

_SECONDS_FOR_RETIRING_WORKERS = 5

# On a worker: the profiler of each ClusterProfile, and the addresses that use it. Workers that are
# threads of one process share one, so that no call is counted twice.
_profilers: dict[str, Profile] = {}
_users: dict[str, set[str]] = {}


class ClusterProfile:
    """A context manager that records all workers, those that join later too, into one profile.

    Afterwards `everycall.load` and `everycall.Stats` take it as a source. Each worker is a process
    in it, under the worker's name. The workers need everycall installed.

    client: by default, the current one.
    output: a file to save the profile in.
    """

    def __init__(
        self,
        client: "distributed.Client | None" = None,
        output: "str | os.PathLike[str] | None" = None,
        *,
        builtins: bool = True,
        clock: Literal["wall", "cpu"] = "wall",
    ) -> None:
        Profile(builtins=builtins, clock=clock, bias=0)  # refuses bad options here, not on workers
        self._client: Any = client or distributed.get_client()
        if self._client.asynchronous:
            raise ValueError("ClusterProfile needs a synchronous Client")
        self._output = None if output is None else os.path.abspath(output)
        self._options = {"builtins": builtins, "clock": clock}
        self._data = model.new_profile()
        self._name = ""
        self.lost_workers: tuple[str, ...] = ()

    def __enter__(self) -> Self:
        if self._output:
            check_writable(self._output)
        self._name = f"everycall-{uuid.uuid4().hex}"
        self._client.register_plugin(_Recorder(self._name, self._options), name=self._name)
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        try:
            answers = self._client.run(_hand_over, self._name, on_error="ignore")
        finally:
            self._client.unregister_worker_plugin(self._name)
        self._add_up(*self._collect(answers))
        if self._output:
            self.dump_stats(self._output)

    def _collect(self, answers: dict[str, Any]) -> tuple[dict[str, str], dict[str, bytes]]:
        """Names and profiles by address. A worker logs one event when it starts, and one with its
        profile when it retires, which can be a moment after the scheduler has let it go."""
        deadline = time.monotonic() + _SECONDS_FOR_RETIRING_WORKERS
        while True:
            events = [event for _, event in self._client.get_events(self._name)]
            names = {event["worker"]: event["name"] for event in events}
            parts = {event["worker"]: event["part"] for event in events if "part" in event}
            parts |= {address: part for address, part in answers.items() if part is not None}
            if names.keys() <= parts.keys() or time.monotonic() > deadline:
                return names, parts
            time.sleep(0.05)

    def _add_up(self, names: dict[str, str], parts: dict[str, bytes]) -> None:
        for address, part in parts.items():
            if part:
                model.merge(self._data, profile_from_bytes(part, address), apart=True)
        self.lost_workers = tuple(name for address, name in names.items() if address not in parts)
        if self.lost_workers:
            message = f"Lost with their calls: {', '.join(self.lost_workers)}."
            model.add_fact(self._data, "warning", message)
            warnings.warn(message, RuntimeWarning, stacklevel=3)

    def dump_stats(self, file: "str | os.PathLike[str]") -> None:
        """Saves the merged profile."""
        write_profile(self._data, file)

    def print_stats(self, sort: str | int = -1) -> None:
        """Prints the classic report."""
        Stats(self).strip_dirs().sort_stats(sort).print_stats()

    def create_stats(self) -> None:
        """Sets `stats` to the classic table, for the standard `pstats.Stats`."""
        self.stats = classic.stats_dict(self._data)

    def _capture(self) -> "ProfileData":
        return model.copy(self._data)

    _final_trees = _capture


class _Recorder(distributed.WorkerPlugin):
    def __init__(self, name: str, options: dict[str, Any]) -> None:
        self._name = name
        self._options = options

    def setup(self, worker: Any) -> None:
        worker.log_event(self._name, {"name": _label(worker)})
        if self._name not in _profilers:
            _profilers[self._name] = Profile(scope="process", **self._options)
            _profilers[self._name].enable()
        _users.setdefault(self._name, set()).add(worker.address)

    async def teardown(self, worker: Any) -> None:
        part = _hand_over(self._name, worker)
        if part is not None:
            # `worker.log_event` would only queue it, on a connection that is about to close.
            event = {"worker": worker.address, "name": _label(worker), "part": part}
            await worker.scheduler.log_event(topic=self._name, msg=event)


def _label(worker: Any) -> str:
    return f"worker {worker.name}"


def _hand_over(name: str, dask_worker: Any) -> bytes | None:
    """Returns the profile; nothing while another worker shares it; None if it was handed over."""
    if dask_worker.address not in _users.get(name, ()):
        return None
    _users[name].remove(dask_worker.address)
    if _users[name]:
        return b""
    del _users[name]
    profiler = _profilers.pop(name)
    profiler.disable()
    data = profiler._capture()
    model.name_process(data, _label(dask_worker))
    return profile_to_bytes(data)
