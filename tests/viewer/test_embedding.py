import os
import re
import webbrowser

import pytest

from support.commands import verb, write
from support.samples import shop, table_file

SECRET = "def f():\n    return 'hunter2'\n"


def page_for(file, *options, name="f"):
    table_file("a.prof", {(file, 1, name): (1, 1, 1.0, 1.0, {})})
    return verb("export", "--format", "html", "-o", "-", "a.prof", *options)[0]


def test_source_is_embedded_unless_that_is_turned_off(here):
    assert "hunter2" in page_for(write("app.py", SECRET))
    assert "hunter2" in page_for(write("OLD.PY", SECRET))
    assert "hunter2" not in page_for("app.py", "--no-source")


def test_a_profile_cannot_pull_other_files_into_the_page(here):
    os.symlink(write("secrets.env", SECRET), "link.py")
    os.mkfifo("pipe.py")
    write("text.py", "the password is hunter2\n")
    for file in "secrets.env", "link.py", "pipe.py", "text.py":
        assert "hunter2" not in page_for(file, name="<module>")


@pytest.mark.parametrize("display", ["", ":0"])
def test_view_prints_the_path_and_opens_it_only_with_a_display(here, monkeypatch, display):
    opened = []
    monkeypatch.setattr(webbrowser, "open", lambda address: opened.append(address) or True)
    monkeypatch.setattr("sys.platform", "linux")
    for name, value in {"DISPLAY": display, "WAYLAND_DISPLAY": "", "BROWSER": ""}.items():
        monkeypatch.setenv(name, value)
    page = here / "shop.prof.html"
    assert verb("view", shop())[0] == f"{page}\n"
    assert opened == [page.as_uri()] * bool(display)


def test_export_writes_the_same_page_which_needs_no_network(here):
    verb("view", shop(), "--no-open")
    verb("export", "-o", "exported.html", "shop.prof")
    page = (here / "exported.html").read_text()
    assert page == (here / "shop.prof.html").read_text()
    assert "default-src 'none'" in page
    assert not re.search(r"https?://|\b(src|href)=", page)
