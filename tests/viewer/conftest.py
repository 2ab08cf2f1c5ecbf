import itertools

import pytest

from support.commands import verb
from support.page import Page


@pytest.fixture
def view(here, chromium):
    """Opens the page of `view ARGUMENTS` or of a diff. The keywords are its address."""
    numbers = itertools.count()

    def open_page(*arguments, **state):
        page = here / f"page{next(numbers)}.html"
        command = (*arguments, "--html") if arguments[0] == "diff" else ("view", *arguments, "-o")
        verb(*command, page, "--no-open")
        return Page(chromium, page, "&".join(f"{key}={value}" for key, value in state.items()))

    yield open_page
    assert chromium.get_log("browser") == []
