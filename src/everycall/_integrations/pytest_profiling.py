"""What the pytest plugin does once it is switched on.

Under pytest-xdist the workers record, and the controller adds up what they send when they end.
"""

import hashlib
import io
from collections.abc import Generator
from pathlib import Path
from typing import Any

import pytest

from everycall._io.errors import ProfileError, error_line
from everycall._io.files import profile_from_bytes, profile_to_bytes, write_profile
from everycall._io.writing import check_writable
from everycall._native import model
from everycall._recording.destinations import file_stem
from everycall._recording.profiler import Profile
from everycall._reports.summary import print_summary

_WORKER_KEY = "everycall"


def register(config: pytest.Config, output: str | None, folder: str | None) -> None:
    start = config.invocation_params.dir
    try:
        if folder:
            (start / folder).mkdir(parents=True, exist_ok=True)
            check_writable(start / folder / "test.prof")
            config.pluginmanager.register(_EachTest(start / folder))
        if output and hasattr(config, "workerinput"):
            config.pluginmanager.register(_Worker())
        elif output:
            check_writable(start / output)
            config.pluginmanager.register(_Session(start / output))
    except (ProfileError, OSError) as error:
        raise pytest.UsageError(error_line(error)) from None


class _Recording:
    """Records collection and the tests, in every thread."""

    def __init__(self) -> None:
        self._profile = Profile(scope="process")

    @pytest.hookimpl(wrapper=True)
    def pytest_collection(self, session: pytest.Session) -> Generator[None, object, object]:
        if not session.config.pluginmanager.has_plugin("dsession"):  # the controller only waits
            self._profile.enable()
        return (yield)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtestloop(self) -> Generator[None, object, object]:
        try:
            return (yield)
        finally:
            self._profile.disable()


class _Worker(_Recording):
    def pytest_sessionfinish(self, session: Any) -> None:
        self._profile.disable()
        data = self._profile._capture()
        model.name_process(data, session.config.workerinput["workerid"])
        session.config.workeroutput[_WORKER_KEY] = profile_to_bytes(data)


class _Session(_Recording):
    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path
        self._total = model.new_profile()
        self._workers_seen: set[str] = set()
        self._outcome = ""

    @pytest.hookimpl(optionalhook=True)
    def pytest_testnodedown(self, node: Any) -> None:
        name = node.gateway.id
        if name in self._workers_seen:  # an interrupted worker is announced twice
            return
        self._workers_seen.add(name)
        content = getattr(node, "workeroutput", {}).get(_WORKER_KEY)
        if content is None:
            model.add_fact(self._total, "warning", f"Worker {name} was lost, with its profile.")
        else:
            model.merge(self._total, profile_from_bytes(content, name), apart=True)

    @pytest.hookimpl(trylast=True)
    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        self._profile.disable()
        model.merge(self._total, self._profile._capture(), apart=True)
        try:
            write_profile(self._total, self._path)
            self._outcome = f"Saved the profile in {self._path}"
        except (ProfileError, OSError) as error:
            self._outcome = error_line(error)
            session.exitstatus = session.exitstatus or pytest.ExitCode.INTERNAL_ERROR

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        summary = io.StringIO()
        print_summary(self._total, summary)
        terminalreporter.section("everycall")
        terminalreporter.write(summary.getvalue())
        terminalreporter.write_line(self._outcome)


class _EachTest:
    """Records the set-up, the call and the teardown of each test."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_runtest_protocol(self, item: pytest.Item) -> Generator[None, object, object]:
        profile = Profile(scope="process")
        profile.enable()
        try:
            return (yield)
        finally:
            profile.disable()
            self._save(profile, item)

    def _save(self, profile: Profile, item: pytest.Item) -> None:
        # The digest parts tests whose names differ only in case, or in what the stem leaves out.
        digest = hashlib.sha256(ascii(item.nodeid).encode()).hexdigest()[:8]
        try:
            profile.snapshot(self._folder / f"{file_stem(item.nodeid)}-{digest}.prof")
        except (ProfileError, OSError) as error:
            item.warn(pytest.PytestWarning(error_line(error)))

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        terminalreporter.write_line(f"The profile of each test is in {self._folder}")
