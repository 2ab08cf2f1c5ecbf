"""Profiles that lack something, are very large or are hostile, in Chromium."""

import pytest

import everycall
from support.commands import FIXTURES, profile_program, python, wait_until, write
from support.samples import SHOP, hostile, record, stackless_shop


def test_a_file_without_stacks_is_an_estimate(view):
    page = view(stackless_shop())
    assert "estimate" in page.text("#notes")
    assert page.texts(".sentence > :last-child")[0] == "shop.xray took 600 ms itself (3 calls)."
    assert "No source: its file could not be read" in page.text("#source")
    assert page.texts("#measures button") == ["Elapsed", "Calls"]


def test_without_lines_the_source_view_lists_functions(view):
    write("shop.py", SHOP.format(xray=200, repeats=3))
    page = view(stackless_shop(), view="source")
    page.click("#functions td.name", "shop.bravo")
    assert page.texts(".line")[0] == "1 def xray():"
    assert "15 def bravo():" in page.texts(".line")


def test_an_empty_profile_says_so(view):
    everycall.Profile().dump_stats("empty.prof")
    page = view("empty.prof")
    page.press("2", "3", "i", "m", "n", "5", "/", "a\n")
    assert "This profile is empty" in page.text("#findings")


@pytest.mark.slow
def test_samples_are_called_samples(view):
    assert "Samples" in view(FIXTURES / "sampling-3.15.prof", view="functions").text(
        "#functions th"
    )


@pytest.mark.slow
def test_cprofiles_launcher_does_not_part_the_two_sides(view):
    write("app.py", "def work(): sum(range(10**6))\nwork()")
    for module in "cProfile", "everycall":
        python("-m", module, "-o", f"{module}.prof", "app.py")
    page = view("diff", "cProfile.prof", "everycall.prof")
    assert page.stacks("app.work") == ["all app.<module> app.work"]


@pytest.mark.slow
def test_what_is_pruned_is_shown_as_pruned(view):
    source = "def left(n): fork(n)\ndef right(n): fork(n)\ndef main(): fork(16)\n"
    source += "def fork(n):\n    clock.now += 1\n    if n: left(n - 1), right(n - 1)\n"
    record(source).dump_stats("wide.prof")
    page = view("wide.prof")
    assert "pruned" in page.text("#notes")
    assert page.text("#status") == "all131 s (100%)"


@pytest.mark.slow
def test_a_deep_stack_is_drawn_as_it_scrolls(view):
    source = "import sys\ndef down(n):\n    clock.now += 1\n    n and down(n - 1)\n"
    source += (
        "def main():\n    limit = sys.getrecursionlimit()\n    sys.setrecursionlimit(21_000)\n"
    )
    record(source + "    down(20_000)\n    sys.setrecursionlimit(limit)").dump_stats("deep.prof")
    page = view("deep.prof", unfold=1, view="flame")
    scroll = (
        "const box = document.getElementById('graph'); return box.scrollTop += 1e4, box.scrollTop"
    )
    wait_until(lambda: page.driver.execute_script(scroll) > 1000)
    assert len(page.all(".frame")) < 100
    page = view("deep.prof", unfold=1, view="tree", frame=20_000)
    assert page.text('.branch[aria-selected="true"]').startswith("3.00 ms")
    assert len(page.branches()) < 100


@pytest.mark.slow
def test_shares_of_calls_are_exact_although_stacks_were_cut(view):
    source = "def leaf(): clock.now += 1\ndef down(n): \n"
    source += "    for _ in range(0 if n else 900): leaf()\n    n and down(n - 1)\n"
    record(source + "def main(): down(98)", max_nodes=20).dump_stats("a.prof")
    page = view("a.prof", view="functions", measure="calls")
    assert "cut" in page.text("#notes")
    assert page.texts("#functions td")[0] == "90090.0%"


def test_a_hostile_name_is_only_text(view):
    page = view(hostile("<img src=x>.prof", timeline=True))
    assert "</script><img src=x onerror=alert(1)>\\x1b" in page.text(".sentence")
    page.press(*"234567")
    assert page.all("img") == []
    assert "\u202e" not in page.driver.page_source
    assert page.text("h1") == "<img src=x>.prof"


def test_direction_controls_are_shown_and_not_obeyed(view):
    source = "def main():\n\tclock.now += 1 # \u202e\u2066 back\n"
    record(source, write("a\u202e.py", source)).dump_stats("a\u202e.prof")
    page = view("a\u202e.prof")
    assert "# \\u202e\\u2066 back" in page.text(".listing")
    assert "\t" in page.all(".listing")[0].get_attribute("textContent")
    assert not {"\u202e", "\u2066"} & set(page.driver.page_source)


def test_the_page_says_that_it_holds_source_and_what_it_leaves_out(view):
    source = "def main():\n    class Local:\n        clock.now += 1\n    clock.now += 2\n"
    record(source, write("shop.py", source)).dump_stats("a.prof")
    page = view("a.prof")
    assert "holds the source" in page.text("footer")
    assert page.text(".listing") == "1 def main(): … 4 clock.now += 2"
    page.all("#graph .frame")[-1].click()
    assert "no body of a module or class" in page.text("#source")


POOL = """
    import threading, time
    def work():
        while time.thread_time() < 0.15:
            sum(range(10_000))
    done = threading.Event()
    threading.Thread(target=done.wait, name="spare").start()
"""


@pytest.mark.slow
def test_it_opens_with_the_main_threads_wait_and_says_what_it_leaves_out(view):
    profile_program(
        POOL + "    (worker := threading.Thread(target=work)).start()\n"
        "    worker.join(), done.set()"
    )
    page = view("app.prof", view="sandwich")
    assert {"threading.Thread.join", "app.work"} <= set(page.names())
    assert "Showing 2 of 3 threads. Left out: 1 idle thread" in page.text("#notes")


@pytest.mark.slow
def test_it_says_so_when_it_opens_on_one_thread_of_several(view):
    profile_program(POOL + "    work(), done.set()")
    assert "Showing 1 of 2 threads" in view("app.prof").text("#notes")
