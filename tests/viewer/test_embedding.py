import html
import linecache
import os
import re
import sys
import webbrowser

import pytest

import everycall
from everycall._integrations.ipython import _Display
from support.commands import profile_program, python, verb, write
from support.samples import record, shop, table_file

SECRET = "def f():\n    return 'hunter2'\n"
SETTINGS = """
    KEY = "secret-1"
    KEYS = {"a": "secret-2", "clean": (lambda: 0)()}
    HOSTS = [each.strip() for each in ("secret-3",)]
    PORTS = list(each for each in [
        "secret-4"])
    class Config:
        KEY = "secret-5"; SIZES = {each for each in "ab"}
        def method(self):
            return "shown-1"
        OTHER = "secret-6"
    def guarded(key):
        return lambda function: function
    @guarded("secret-7")
    def work():
        def unused():
            return "secret-8"
        def used():
            return "shown-2"
        class Local:
            KEY = "secret-9"
        return used(), (lambda: "shown-3")()
    LAST = "secret-10"
    def never():
        return "secret-11"
    work(), Config().method()
"""
NEW_SCOPES = """
    class Box[T: "secret-12"]:
        KEY: "secret-13" = "secret-14"
    type Alias = "secret-15"
    NAME: "secret-16"
    def generic[T: "secret-17"](): pass
    import sys
    Box.__type_params__[0].__bound__, Box.__annotations__, Alias.__value__
    sys.modules[__name__].__annotations__, generic.__type_params__[0].__bound__
"""
SOURCE_NOTE = "holds the source"


def page_for(file, *options):
    table_file("a.prof", {(file, 1, "f"): (1, 1, 1.0, 1.0, {})})
    return verb("export", "--format", "html", "-o", "-", "a.prof", *options)[0]


def test_source_is_embedded_unless_that_is_turned_off(here):
    assert "hunter2" in page_for(write("app.py", SECRET))
    assert "hunter2" in page_for(write("OLD.PY", SECRET))
    assert "hunter2" not in page_for("app.py", "--no-source")


def test_a_profile_cannot_pull_other_files_into_the_page(here):
    os.symlink(write("secrets.env", SECRET), "link.py")
    os.mkfifo("pipe.py")
    write("text.py", "def f():\n    the password is hunter2\n")
    for file in "secrets.env", "link.py", "pipe.py", "text.py":
        assert "hunter2" not in page_for(file)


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


def test_only_functions_that_ran_are_embedded_and_the_user_is_told(here):
    source = SETTINGS + NEW_SCOPES * (sys.version_info >= (3, 12))
    profile_program(source)
    for command in (
        ("view", "app.prof", "--no-open", "-o"),
        ("diff", "app.prof", "app.prof", "--no-open", "--html"),
        ("export", "app.prof", "-o"),
    ):
        assert SOURCE_NOTE in verb(*command, "a.html")[1]
        page = (here / "a.html").read_text()
        assert sorted(re.findall(r"(?:secret|shown)-\d+", page)) == [
            "shown-1",
            "shown-2",
            "shown-3",
        ]
        assert SOURCE_NOTE not in verb(*command, "a.html", "--no-source")[1]


def test_a_notebook_gets_only_functions_that_ran(here, monkeypatch):
    cell = 'KEY = "secret-1"\rdef main():\r\n    return "shown-1"\nKEY = "secret-2"\n'
    monkeypatch.setitem(linecache.cache, "<cell>", (0, None, cell.splitlines(True), "<cell>"))
    profiler = everycall.Profile()
    profiler.runctx(compile(cell + "main()", "<cell>", "exec"), {}, None)
    page = html.unescape(_Display(profiler._capture(), source=True)._repr_html_())
    assert re.findall(r"(?:secret|shown)-\d+", page) == ["shown-1"]


def test_functions_that_a_filter_drops_are_not_embedded(here):
    source = "def kept(): 'shown-1'\ndef dropped(): 'secret-1'\ndef main(): kept(), dropped()\n"
    record(source, write("app.py", source)).dump_stats("a.prof")
    for option in "--focus=kept", "--ignore=dropped":
        page = verb("export", "--format", "html", "-o", "-", "a.prof", option)[0]
        assert re.findall(r"(?:secret|shown)-\d+", page) == ["shown-1"]


def test_the_programs_arguments_stay_out_of_the_page(here):
    python("-m", "everycall", "run", write("app.py", "pass"), "--token=hunter2", check=True)
    assert b"hunter2" in (here / "app.prof").read_bytes()
    assert "hunter2" not in verb("export", "--format", "html", "-o", "-", "app.prof")[0]
