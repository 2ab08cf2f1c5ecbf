"""The page, in Chromium."""

import pytest
from selenium.webdriver import ActionChains, Keys

from support.commands import FIXTURES, profile_program, python, verb, wait_until, write
from support.samples import SHOP, hostile, record, shop, stackless_shop

STACKS = """
    const frames = [...document.querySelectorAll(".frame")];
    const isAbove = (upper, lower) => upper.offsetTop <= lower.offsetTop
        && upper.offsetLeft <= lower.offsetLeft + 1
        && upper.offsetLeft + upper.offsetWidth >= lower.offsetLeft + lower.offsetWidth - 1;
    return frames.filter((frame) => frame.title === arguments[0]).map((frame) =>
        frames.filter((each) => isAbove(each, frame))
            .sort((one, other) => one.offsetTop - other.offsetTop)
            .map((each) => each.title.replace("shop.", "")).join(" "));
"""


class Page:
    def __init__(self, driver, path):
        self.driver = driver
        driver.get_log("browser")
        driver.get(path.as_uri())

    def all(self, selector):
        return self.driver.find_elements("css selector", selector)

    def text(self, selector):
        return " ".join(" ".join(each.text for each in self.all(selector)).split())

    def frame(self, name):
        return self.all(f'.frame[title="{name}"]')[0]

    def stacks(self, name):
        return sorted(self.driver.execute_script(STACKS, name))

    def names(self, table="#functions"):
        return [cell.get_attribute("title") for cell in self.all(f"{table} td.name")]

    def press(self, *keys):
        ActionChains(self.driver).send_keys(*keys).perform()


@pytest.fixture
def view(here, chromium):
    def open_page(*arguments):
        command = arguments if arguments[0] == "diff" else ("view", *arguments)
        verb(*command, "--html" if arguments[0] == "diff" else "-o", "page.html", "--no-open")
        return Page(chromium, here / "page.html")

    yield open_page
    assert chromium.get_log("browser") == []


def test_it_shows_only_stacks_that_happened(view):
    page = view(shop())
    assert page.stacks("shop.yankee") == ["all main bravo dispatch yankee"]
    assert page.frame("shop.xray").size["width"] / page.frame("all").size["width"] == pytest.approx(
        0.6, abs=0.01
    )
    assert (page.text("#totals"), page.text("#notes")) == ("1.00 s · 12 calls · 7 functions", "")


def test_a_file_without_stacks_is_an_estimate(view):
    assert "estimate" in view(stackless_shop()).text("#notes")


def test_samples_are_called_samples(view):
    assert "Samples" in view(FIXTURES / "sampling-3.15.prof").text("#functions th")


def test_zoom(view):
    page = view(shop())
    page.frame("shop.bravo").click()
    assert page.frame("shop.bravo").size == page.frame("all").size
    assert page.stacks("shop.xray") == []
    page.press(Keys.ESCAPE)
    assert page.stacks("shop.xray") == ["all main alpha dispatch xray"]


def test_search(view):
    page = view(shop())
    page.press("/", "dispa")
    assert page.text("#matches") == "1 function: 740 ms (74.0%)"
    assert page.names() == ["shop.dispatch"]
    assert [each.get_attribute("title") for each in page.all(".frame:not(.unmatched)")] == [
        "shop.dispatch"
    ] * 2


def test_the_inverted_view(view):
    page = view(shop())
    page.press("i")
    assert page.stacks("shop.bravo") == ["all dispatch bravo", "all yankee dispatch bravo"]


def test_the_table_sorts(view):
    page = view(shop())
    assert page.names()[0] == "shop.xray"
    for title, first in ("Calls", "dispatch"), ("Function", "alpha"), ("Function", "yankee"):
        next(each for each in page.all("#functions th button") if each.text == title).click()
        assert page.names()[0] == f"shop.{first}"


def test_callers_callees_and_source(view):
    write("shop.py", SHOP.format(xray=200, repeats=3))
    page = view(shop())
    page.frame("shop.dispatch").click()
    assert page.names(".callers") == ["shop.alpha", "shop.bravo"]
    assert page.text(".source") == "7def dispatch(function): 8 clock.now += 10 9 function()"
    page.all(".callees td.name")[1].click()
    assert page.text("#details h2") == "shop.yankee"


def test_the_keyboard(view):
    page = view(shop())
    page.all("#flame")[0].send_keys(Keys.DOWN, Keys.DOWN, Keys.RIGHT, Keys.ENTER)
    assert page.text("#status").startswith("shop.bravo110 ms (11.0%)")
    assert page.frame("shop.bravo").size == page.frame("all").size
    page.press("/", "shop", Keys.ENTER, Keys.DOWN)
    assert page.text("#details h2") == "shop.main"


def test_light_and_dark(view):
    page = view(shop())
    before = page.all("body")[0].value_of_css_property("background-color")
    page.press("t")
    assert page.all("body")[0].value_of_css_property("background-color") != before


def test_a_choice_of_thread(view):
    page = view(shop(in_threads=["bravo"]))
    assert page.text("#totals").startswith("1.11 s")
    next(each for each in page.all("option") if each.text.startswith("bravo")).click()
    assert page.stacks("shop.yankee") == ["all bravo dispatch yankee"]


def test_a_choice_of_process(view):
    profile_program("""
        import os, threading
        def work(): sum(range(10**6))
        if os.fork() == 0:
            threading.Thread(target=work).start()
        else:
            os.wait()
    """)
    page = view("app.prof")
    next(each for each in page.all("option") if each.text.startswith("Process child")).click()
    assert ("app.work" in page.names(), "posix.wait" in page.names()) == (True, False)


def test_folding_libraries(view):
    source = "import json\ndef hook(value):\n    clock.now += 1\n"
    record(source + "def main():\n    json.loads('{}', object_hook=hook)").dump_stats("a.prof")
    page = view("a.prof")
    assert "raw_decode" in page.stacks("shop.hook")[0]
    page.press("f")
    assert page.stacks("shop.hook") == ["all main json.loads hook"]


def test_the_differential_graph(view):
    page = view("diff", shop("old.prof"), shop("new.prof", xray=400, above="\n\n"))
    assert page.text("#totals") == "1.60 s · was 1.00 s · +600 ms"
    assert page.text("#functions tbody tr:first-child").startswith("+600 ms +600 ms 0")

    def redness(name):
        red, _, blue = page.frame(name).value_of_css_property("background-color")[5:].split(",")[:3]
        return int(red) - int(blue)

    assert (redness("shop.xray") > 30, redness("shop.yankee")) == (True, 0)


def test_cprofiles_launcher_does_not_part_the_two_sides(view):
    write("app.py", "def work(): sum(range(10**6))\nwork()")
    for module in "cProfile", "everycall":
        python("-m", module, "-o", f"{module}.prof", "app.py")
    page = view("diff", "cProfile.prof", "everycall.prof")
    assert page.stacks("app.work") == ["all app.<module> app.work"]


def test_what_is_pruned_is_shown_as_pruned(view):
    source = "def left(n): fork(n)\ndef right(n): fork(n)\ndef main(): fork(16)\n"
    source += "def fork(n):\n    clock.now += 1\n    if n: left(n - 1), right(n - 1)\n"
    record(source).dump_stats("wide.prof")
    page = view("wide.prof")
    assert "pruned" in page.text("#notes")
    assert page.text("#status") == "all131 s (100%)"


def test_a_deep_stack_is_drawn_as_it_scrolls(view):
    source = "def down(n):\n    clock.now += 1\n    n and down(n - 1)\ndef main(): down(700)"
    record(source).dump_stats("deep.prof")
    page = view("deep.prof")
    scroll = (
        "const box = document.getElementById('flame'); box.scrollTop += 1e4; return box.scrollTop"
    )
    wait_until(lambda: page.driver.execute_script(scroll) > 3000)
    assert len(page.all(".frame")) < 100


def test_a_hostile_name_is_only_text(view):
    page = view(hostile("<img src=x>.prof"))
    assert page.all("img") == []
    assert "</script><img src=x onerror=alert(1)>\\x1b" in page.text("#details p")
    assert page.text("h1") == "<img src=x>.prof"


def test_direction_controls_are_shown_and_not_obeyed(view):
    source = "def main():\n\tclock.now += 1 # \u202e\u2066 back\n"
    record(source, write("a\u202e.py", source)).dump_stats("a\u202e.prof")
    page = view("a\u202e.prof")
    assert "# \\u202e\\u2066 back" in page.text(".source")
    assert "\t" in page.all(".source")[0].get_attribute("textContent")
    assert not {"\u202e", "\u2066"} & set(page.driver.page_source)


def test_the_page_says_that_it_holds_source_and_what_it_leaves_out(view):
    source = "def main():\n    class Local:\n        clock.now += 1\n    clock.now += 2\n"
    record(source, write("shop.py", source)).dump_stats("a.prof")
    page = view("a.prof")
    assert "holds the source" in page.text("#notes")
    assert page.text(".source") == "1def main(): … 4 clock.now += 2"
    page.all(".callees td.name")[0].click()
    assert "no body of a module or class" in page.text("#details")


def test_time_per_call_divides_by_primitive_calls(view):
    source = "def down(n):\n    clock.now += 10\n    n and down(n - 1)\n"
    record(source + "def main(): down(4), down(4)").dump_stats("a.prof")
    page = view("a.prof")
    titles = [each.text for each in page.all("#functions th")]
    row = dict(zip(titles, page.all("#functions tbody tr:first-child td"), strict=True))
    assert (row["Calls"].text, row["Per call"].text) == ("10", "50.0 ms")


def test_folding_joins_recursion_as_the_text_report_does(view):
    source = "def down(n):\n    clock.now += 10\n    n and down(n - 1)\ndef main(): down(2)"
    record(source).dump_stats("a.prof")
    page = view("a.prof")
    assert len(page.stacks("shop.down")) == 3
    page.press("f")
    assert page.stacks("shop.down") == ["all main down"]


POOL = """
    import threading, time
    def work():
        while time.thread_time() < 0.15:
            sum(range(10_000))
    done = threading.Event()
    threading.Thread(target=done.wait, name="spare").start()
"""


def test_it_opens_with_the_main_threads_wait_and_says_what_it_leaves_out(view):
    profile_program(
        POOL + "    (worker := threading.Thread(target=work)).start()\n"
        "    worker.join(), done.set()"
    )
    page = view("app.prof")
    assert {"threading.Thread.join", "app.work"} <= set(page.names())
    assert "Showing 2 of 3 threads. Left out: 1 idle thread" in page.text("#notes")


def test_it_says_so_when_it_opens_on_one_thread_of_several(view):
    profile_program(POOL + "    work(), done.set()")
    assert "Showing 1 of 2 threads" in view("app.prof").text("#notes")
