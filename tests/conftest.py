import pytest

pytest.register_assert_rewrite("support")

from support import browser  # noqa: E402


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
