import gc
import sys

import pytest

pytest.register_assert_rewrite("support")

from support import browser  # noqa: E402
from support.commands import wait_until  # noqa: E402


def pytest_configure(config):
    if config.getoption("numprocesses", None):
        raise pytest.UsageError("run without -n: a thread of pytest-xdist would enter the profiles")


@pytest.fixture(autouse=True)
def undisturbed():
    """Tests record this process, so none may meet the threads or the garbage of another."""
    threads = set(sys._current_frames())
    gc.freeze()
    yield
    gc.unfreeze()
    wait_until(lambda: sys._current_frames().keys() <= threads)


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty folder that is the working directory."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(scope="session")
def chromium():
    if not browser.is_installed():
        pytest.skip("chromium and chromedriver are not installed")
    with browser.start() as driver:
        yield driver
