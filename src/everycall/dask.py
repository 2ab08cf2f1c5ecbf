"""Profiles every worker of a dask.distributed cluster. Needs the `dask` extra."""

import contextlib
import os
import time
import uuid
import warnings
from collections.abc import Callable
from types import TracebackType
from typing import TYPE_CHECKING, Any, Literal, Self

try:
    import distributed
except ImportError as error:
    raise ImportError("everycall.dask needs Dask: pip install distributed") from error

from everycall._io.files import profile_from_bytes, profile_to_bytes, write_profile
from everycall._io.terminal import printable
from everycall._io.writing import check_writable
from everycall._native import classic, model
from everycall._recording.profiler import Profile
from everycall.pstats import Stats

if TYPE_CHECKING:
    from everycall._native.model import ProfileData

__all__ = ["ClusterProfile"]

_SECONDS_TO_START = 10
_SECONDS_FOR_RETIRING_WORKERS = 5

_Logged = tuple[float, dict[str, Any]]  # an event after its time, as Dask gives it

# On a worker: the profiler of each ClusterProfile, and the ids of the workers that use it. Those
# that are threads of one process share one, so that no call is counted twice.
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
        self._events: list[_Logged] = []
        self.lost_workers: tuple[str, ...] = ()

    def __enter__(self) -> Self:
        if self._output:
            check_writable(self._output)
        self._name = f"everycall-{uuid.uuid4().hex}"
        self._subscribe()
        try:
            self._start_workers()
        except BaseException:
            with contextlib.suppress(Exception):
                self._stop_workers()
                self._client.unsubscribe_topic(self._name)
            raise
        return self

    def _subscribe(self) -> None:
        """The scheduler keeps only the latest events of a topic, so we keep our own copy. Asking
        for that is only queued, so empty events are sent until one comes back."""
        self._events = []
        self._client.subscribe_topic(self._name, self._events.append)
        deadline = time.monotonic() + _SECONDS_TO_START
        while not self._events and time.monotonic() < deadline:
            self._client.log_event(self._name, {})
            time.sleep(0.01)

    def _start_workers(self) -> None:
        try:
            self._client.register_plugin(_Recorder(self._name, self._options), name=self._name)
        except OSError:
            # A worker has died. Dask tells the others all the same, but does not wait for them.
            deadline = time.monotonic() + _SECONDS_TO_START
            while not all(self._ask_workers(_is_recording)) and time.monotonic() < deadline:
                time.sleep(0.05)

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        troubles = []
        try:
            self._stop_workers()
            self._wait_for_retiring_workers()
            self._client.unsubscribe_topic(self._name)
        except Exception as failure:
            troubles.append(f"The scheduler could not be reached at the end: {failure}")
        finally:
            self._add_up_parts()
            if self.lost_workers:
                troubles.append(f"Lost with their calls: {', '.join(self.lost_workers)}.")
            for message in troubles:
                model.add_fact(self._data, "warning", message)
            if self._output:
                self.dump_stats(self._output)
        # Last, since a filter can turn a warning into an error.
        for message in troubles:
            warnings.warn(printable(message), RuntimeWarning, stacklevel=2)

    def _ask_workers(self, question: Callable[..., Any]) -> list[Any]:
        """The answers of the workers that are alive."""
        return list(self._client.run(question, self._name, on_error="ignore").values())

    def _stop_workers(self) -> None:
        self._fetch_parts()
        try:
            self._client.unregister_worker_plugin(self._name)
        except Exception:
            # One worker that is dying or joining is enough for this. The scheduler has dropped the
            # plugin by then, but a worker that is joining may have begun to record.
            self._fetch_parts()

    def _fetch_parts(self) -> None:
        self._events += [(0, answer) for answer in self._ask_workers(_hand_over) if answer]

    def _wait_for_retiring_workers(self) -> None:
        """A worker logs one event when it starts, and one with its profile when it retires, which
        can be a moment after the scheduler has let it go."""
        deadline = time.monotonic() + _SECONDS_FOR_RETIRING_WORKERS
        while True:
            logged = self._client.get_events(self._name)
            names, parts = _names_and_parts([*logged, *self._events])
            if names.keys() <= parts.keys() or time.monotonic() > deadline:
                self._events[:0] = logged
                return
            time.sleep(0.05)

    def _add_up_parts(self) -> None:
        names, parts = _names_and_parts(self._events)
        self._events.clear()
        for worker, part in parts.items():
            if part:
                model.merge(self._data, profile_from_bytes(part, names[worker]), apart=True)
        self.lost_workers = tuple(name for worker, name in names.items() if worker not in parts)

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

    # `worker.log_event` would only queue an event, and drops it while a worker joins or leaves.
    async def setup(self, worker: Any) -> None:
        if self._name not in _profilers:
            _profilers[self._name] = Profile(scope="process", **self._options)
            _profilers[self._name].enable()
        _users.setdefault(self._name, set()).add(worker.id)
        # Last, since `teardown` can run during an await, and must find the profiler to stop it.
        await worker.scheduler.log_event(topic=self._name, msg=_introduction(worker))

    async def teardown(self, worker: Any) -> None:
        if event := _hand_over(self._name, worker):
            await worker.scheduler.log_event(topic=self._name, msg=event)


def _introduction(worker: Any) -> dict[str, Any]:
    return {"id": worker.id, "name": f"worker {worker.name}"}


def _names_and_parts(logged: list[_Logged]) -> tuple[dict[str, str], dict[str, bytes]]:
    """Both are by the worker's id, since an address can be used again."""
    events = [event for _, event in logged if event]
    names = {event["id"]: event["name"] for event in events}
    return names, {event["id"]: event["part"] for event in events if "part" in event}


def _is_recording(name: str, dask_worker: Any) -> bool:
    return dask_worker.id in _users.get(name, ())


def _hand_over(name: str, dask_worker: Any) -> dict[str, Any] | None:
    """None if that has been done. The part is empty while another worker shares the profile."""
    if not _is_recording(name, dask_worker):
        return None
    event = _introduction(dask_worker)
    _users[name].remove(dask_worker.id)
    if _users[name]:
        return event | {"part": b""}
    del _users[name]
    profiler = _profilers.pop(name)
    profiler.disable()
    data = profiler._capture()
    model.name_process(data, event["name"])
    return event | {"part": profile_to_bytes(data)}
