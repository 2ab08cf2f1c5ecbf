"""`@profiled`: profiles each call of one function."""

import functools
import inspect
import os
import sys
import threading
from collections.abc import AsyncGenerator, Awaitable, Callable, Generator
from contextvars import ContextVar
from typing import Any, Literal, Self, TypeVar, overload

from everycall._recording.destinations import Destination, choose_destination
from everycall._recording.profiler import Profile

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Path = str | os.PathLike[str]
_Clock = Literal["wall", "cpu"]


@overload
def profiled(
    function: _Function,
    /,
    *,
    output: _Path | None = None,
    builtins: bool = True,
    clock: _Clock = "wall",
) -> _Function: ...
@overload
def profiled(
    *, output: _Path | None = None, builtins: bool = True, clock: _Clock = "wall"
) -> Callable[[_Function], _Function]: ...
def profiled(
    function: Any = None,
    /,
    *,
    output: _Path | None = None,
    builtins: bool = True,
    clock: _Clock = "wall",
) -> Any:
    """Profiles each call of a function, a coroutine function or a generator function.

    When a call ends, its summary goes to standard error. If `output` is a file, that file is
    rewritten with the sum of all calls so far. If it is a folder, each call gets a file there.
    """
    decorate = functools.partial(profiled, output=output, builtins=builtins, clock=clock)
    if function is None:
        return decorate
    if isinstance(function, (staticmethod, classmethod)):
        return type(function)(decorate(function.__func__))
    if isinstance(function, (str, os.PathLike)):
        raise TypeError("profiled() takes the path by name: @profiled(output=...)")
    if isinstance(function, type) or not callable(function):
        raise TypeError(f"profiled() takes a function, not {function!r}")

    Profile(builtins=builtins, clock=clock)  # refuses bad options now, not at the first call
    path = None if output is None else os.path.abspath(output)
    group = _Group(choose_destination(output), builtins, clock)
    if path is not None:
        group = _groups_by_path.setdefault(path, group)
    if (group.builtins, group.clock) != (builtins, clock):
        raise ValueError(f"{path} already collects calls with another `builtins` or `clock`")
    name = getattr(function, "__qualname__", type(function).__qualname__)
    return functools.wraps(function)(_choose_wrap(function)(function, group, name))


class _Group:
    """The functions that share a destination, and where one of them is being recorded now.

    A call that starts there is already part of that recording, and must not be counted again.
    """

    def __init__(self, destination: Destination, builtins: bool, clock: _Clock) -> None:
        self.destination = destination
        self.builtins = builtins
        self.clock = clock
        self.threads: set[int] = set()
        # Tasks inherit the list, which is emptied when the recording stops.
        self.task_mark: ContextVar[list[bool] | None] = ContextVar("profiled", default=None)
        # Through `partial`, these builtins stay out of the profile. The native id is the one that
        # gevent leaves alone.
        self.get_thread = functools.partial(threading.get_native_id)
        self.get_task_mark = functools.partial(self.task_mark.get)


_groups_by_path: dict[str, _Group] = {}


class _Call:
    """One call, which runs in one step or, for a generator, in many."""

    def __init__(self, group: _Group, name: str) -> None:
        self._group = group
        self._name = name
        self._profile: Profile | None = None
        self._follows_task = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._profile is not None:
            self._group.destination.deliver(self._name, self._profile._capture())

    def run(self, step: Callable[[], Any]) -> Any:
        group = self._group
        if group.get_thread() in group.threads or group.get_task_mark():
            return step()
        profile, unmark = self._prepare(follows_task=_in_greenlet())
        try:
            profile.enable()
            return step()
        finally:
            profile.disable()
            unmark()

    async def wait(self, step: Awaitable[Any]) -> Any:
        group = self._group
        if group.get_thread() in group.threads or group.get_task_mark():
            return await step
        profile, unmark = self._prepare(follows_task=True)
        try:
            profile.enable()
            return await step
        finally:
            profile.disable()
            unmark()

    def _prepare(self, *, follows_task: bool) -> tuple[Profile, Callable[[], None]]:
        """Marks the thread or the task as being recorded, and returns how to undo that."""
        group = self._group
        if self._profile is None:
            self._follows_task = follows_task
            self._profile = Profile(
                builtins=group.builtins,
                clock=group.clock,
                scope="task" if follows_task else "thread",
            )
        if self._follows_task:
            mark = [True]
            group.task_mark.set(mark)
            return self._profile, mark.clear
        thread = group.get_thread()
        group.threads.add(thread)
        return self._profile, functools.partial(group.threads.discard, thread)


def _in_greenlet() -> bool:
    """A greenlet shares its thread with others, and has a context of its own like a task."""
    greenlet = sys.modules.get("greenlet")
    return greenlet is not None and greenlet.getcurrent().parent is not None


def _choose_wrap(function: Any) -> Callable[[Any, _Group, str], Callable[..., Any]]:
    """Frameworks look at the kind of a function, so its wrapper is of the same kind."""
    for is_kind, wrap in (
        (inspect.iscoroutinefunction, _wrap_coroutine_function),
        (inspect.isasyncgenfunction, _wrap_async_generator_function),
        (inspect.isgeneratorfunction, _wrap_generator_function),
    ):
        if is_kind(function) or is_kind(type(function).__call__):
            return wrap
    return _wrap_function


def _wrap_function(function: Any, group: _Group, name: str) -> Callable[..., Any]:
    def wrapper(*args: Any, **kwargs: Any) -> Any:
        # The test of `run`, made early so that each level of a recursion adds only this frame.
        if group.get_thread() in group.threads or group.get_task_mark():
            return function(*args, **kwargs)
        with _Call(group, name) as call:
            return call.run(functools.partial(function, *args, **kwargs))

    return wrapper


def _wrap_coroutine_function(function: Any, group: _Group, name: str) -> Callable[..., Any]:
    async def wrapper(*args: Any, **kwargs: Any) -> Any:
        with _Call(group, name) as call:
            return await call.wait(function(*args, **kwargs))

    return wrapper


def _wrap_generator_function(function: Any, group: _Group, name: str) -> Callable[..., Any]:
    def wrapper(*args: Any, **kwargs: Any) -> Generator[Any, Any, Any]:
        generator = function(*args, **kwargs)
        step = functools.partial(generator.send, None)
        with _Call(group, name) as call:
            while True:
                try:
                    item = call.run(step)
                except StopIteration as stop:
                    return stop.value
                try:
                    step = functools.partial(generator.send, (yield item))
                except BaseException as error:
                    step = functools.partial(generator.throw, error)

    return wrapper


def _wrap_async_generator_function(function: Any, group: _Group, name: str) -> Callable[..., Any]:
    async def wrapper(*args: Any, **kwargs: Any) -> AsyncGenerator[Any, Any]:
        generator = function(*args, **kwargs)
        # An event loop closes the generators that it knows of all at once. It must leave this one
        # to the wrapper, so its hooks are off at the moment when it would learn of it.
        hooks = sys.get_asyncgen_hooks()
        sys.set_asyncgen_hooks(firstiter=None, finalizer=lambda generator: None)
        step = generator.asend(None)
        sys.set_asyncgen_hooks(*hooks)
        with _Call(group, name) as call:
            while True:
                try:
                    item = await call.wait(step)
                except StopAsyncIteration:
                    return
                try:
                    step = generator.asend((yield item))
                except BaseException as error:
                    step = generator.athrow(error)

    return wrapper
