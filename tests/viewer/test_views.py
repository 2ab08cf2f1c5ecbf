"""Each view of the page, in Chromium."""

import io
import os
import re

import pytest
from selenium.webdriver import ActionChains, Keys

import everycall
from everycall._io.files import read_profile
from everycall._reports.summary import print_summary
from support.commands import profile_program, verb, write
from support.page import window_of
from support.samples import SHOP, record, shop

TWO_FOLDS = """\
import json
def hook(value):
    clock.now += 10
def first():
    json.loads("{}", object_hook=hook)
def second():
    json.loads("[{}, {}]", object_hook=hook)
def main():
    first(), second()
"""
HOT_LINES = """
    import time
    def pause():
        text = 'for'  # a remark
        time.sleep(0.15)
    pause()
    time.sleep(0.05), "secret-1"
"""


def test_the_flame_graph_shows_only_stacks_that_happened(view):
    page = view(shop())
    assert page.stacks("shop.yankee") == ["all main bravo dispatch yankee"]
    share = page.frame("shop.xray").size["width"] / page.frame("all").size["width"]
    assert share == pytest.approx(0.6, abs=0.01)
    assert (page.text("#totals"), page.text("#notes")) == ("1.00 s · 12 calls · 7 functions", "")


def test_zoom_and_breadcrumbs(view):
    page = view(shop(), view="flame")
    width = page.frame("all").size["width"]
    page.frame("shop.bravo").click()
    assert (page.frame("shop.bravo").size["width"], page.stacks("shop.xray")) == (width, [])
    assert page.texts("#crumbs button") == ["all", "shop.main", "shop.bravo"]
    page.click("#crumbs button", "shop.main")
    assert page.stacks("shop.xray") == ["main alpha dispatch xray"]
    page.press(Keys.ESCAPE, "i")
    assert page.stacks("shop.bravo") == ["all dispatch bravo", "all yankee dispatch bravo"]


def test_a_finding_leads_to_its_place_in_the_tree(view):
    page = view(shop())
    sentences = page.texts(".sentence > :last-child")
    assert sentences[0].startswith("shop.xray took 600 ms")
    page.all(".sentence")[0].click()
    assert page.titles('.branch[aria-selected="true"] .label') == ["shop.xray"]


def test_the_call_tree_collapses(view):
    page = view(shop(), view="tree")
    assert page.branches()[:5] == ["all", "main", "alpha", "dispatch", "xray"]
    assert page.texts(".branch")[2].startswith("630 ms63.0% 1")
    page.all(".branch .twist")[2].click()
    assert page.branches()[:4] == ["all", "main", "alpha", "bravo"]
    page.press(Keys.RIGHT, Keys.DOWN, Keys.DOWN)
    assert page.text("#source h2") == "shop.xray"


def test_each_fold_opens_on_its_own(view):
    record(TWO_FOLDS).dump_stats("a.prof")
    page = view("a.prof", view="tree")
    folded = ["all", "main", "second", "json.loads", "hook", "first", "json.loads", "hook"]
    assert page.branches() == folded
    page.click(".branch .fold", "+")
    opened = page.branches()
    assert (opened[-3:], sum("raw_decode" in name for name in opened)) == (folded[-3:], 1)
    page.press(Keys.SPACE)
    assert page.branches() == folded
    page.press("f", "2")
    assert ["raw_decode" in stack for stack in page.stacks("shop.hook")] == [True, True]


def test_folding_joins_recursion_as_the_text_report_does(view):
    source = "def down(n):\n    clock.now += 10\n    n and down(n - 1)\ndef main(): down(2)"
    record(source).dump_stats("a.prof")
    page = view("a.prof", frame=2)
    assert page.stacks("shop.down") == ["all main down"]
    assert page.text("#status").endswith("3 calls")
    page.click(".frame.fold", "+ 2 levels of recursion")
    assert len(page.stacks("shop.down")) == 3


def test_the_table_sorts(view):
    page = view(shop(), view="functions")
    assert page.names()[0] == "shop.xray"
    for title, first in ("Calls", "dispatch"), ("Function", "alpha"), ("Function", "yankee"):
        page.click("#functions th button", title)
        assert page.names()[0] == f"shop.{first}"


@pytest.mark.slow
def test_time_per_call_divides_by_primitive_calls(view):
    source = "def down(n):\n    clock.now += 10\n    n and down(n - 1)\n"
    record(source + "def main(): down(4), down(4)").dump_stats("a.prof")
    page = view("a.prof", view="functions")
    cells = page.texts("#functions tbody tr:first-child td")
    row = dict(zip(page.texts("#functions th"), cells, strict=True))
    assert (row["Calls"], row["Per call"]) == ("10", "50.0 ms")


def test_callers_and_callees(view):
    page = view(shop(), view="sandwich")
    page.click("#functions td.name", "shop.dispatch")
    assert page.names(".callers") == ["shop.alpha", "shop.bravo"]
    assert sorted(page.texts(".above .frame"))[0] == "shop.alpha630 ms"
    assert page.texts(".below .frame")[:2] == ["shop.dispatch740 ms", "shop.xray600 ms"]
    page.all(".callees td.name")[1].click()
    assert page.text("#sandwich h2") == "shop.yankee"


def test_source_is_coloured_and_says_what_it_lacks(view):
    write("shop.py", SHOP.format(xray=200, repeats=3))
    page = view(shop())
    assert page.texts(".line:not(.context)") == ["1 def xray():", "2 clock.now += 200"]
    assert page.texts(".line:not(.context) code span") == ["def", "xray", "200"]
    assert "no line samples" in page.text("#source")


@pytest.mark.slow
def test_lines_have_heat_until_their_file_changes(view):
    profile_program(HOT_LINES)
    page = view("app.prof")
    assert page.texts(".quote code")[0] == "time.sleep(0.15)"
    assert "secret-1" not in page.driver.page_source
    assert page.texts("#source .string, #source .comment") == ["'for'", "# a remark"]
    page.all(".quote")[0].click()
    assert page.text(".line.chosen").endswith("s 5 time.sleep(0.15)")
    assert page.texts(".line")[-1].endswith("s 7 (module bodies are left out)")
    assert page.texts("#lines td.name")[:2] == ["app.py:5time.sleep(0.15)", "app.py:7"]

    os.utime("app.py", (1, 1))
    page = view("app.prof")
    assert "has changed since the run" in page.text("#source")
    assert (page.all(".line .time"), page.texts(".quote code")[0]) == ([], "(its file has changed)")


@pytest.mark.slow
def test_the_findings_are_the_summarys_and_fit_the_first_screen(view, chromium):
    source = "import time\n" + "".join(
        f"def {name}():\n    time.sleep(0.05)\n    time.sleep(0.02)\n{name}()\n"
        for name in ("load_all_the_orders", "price_them", "check_the_stock", "send_mail", "tidy_up")
    )
    profile_program(source)
    print_summary(read_profile("app.prof"), printed := io.StringIO())
    summary = " ".join(printed.getvalue().split())
    with window_of(chromium, 1280, 720):
        page = view("app.prof")
        sentences = page.texts(".sentence > :last-child")
        assert (len(sentences), sentences[0] in summary) == (5, True)
        findings = page.all("#findings")[0]
        assert findings.get_property("scrollHeight") == findings.get_property("clientHeight")


def test_the_timeline(view):
    assert "Timeline" not in view(shop()).texts("#tabs button")
    page = view(shop(timeline=True, in_threads=["bravo"]), view="timeline")
    assert page.texts(".lane") == ["MainThread", "bravo"]
    calls = [each.rect for each in page.all('#lanes [title="shop.xray"]')]
    main = page.frame("shop.main", "#lanes").rect
    starts = [(each["x"] - main["x"]) / main["width"] for each in calls]
    assert starts == pytest.approx([0.25, 0.46, 0.67], abs=0.01)
    page.press("/", "xray", Keys.ENTER, Keys.ENTER)
    assert page.text("#status") == "shop.xray200 ms · from 460 ms"
    page.press(Keys.ESCAPE, Keys.ESCAPE)
    ActionChains(page.driver, duration=0).click(page.frame("shop.alpha", "#lanes")).perform()
    assert "range=177000000-933000000" in page.driver.current_url


@pytest.mark.slow
def test_a_long_timeline_keeps_the_longest_calls_and_says_so(view):
    source = "def tick(): clock.now += 1\ndef main():\n    for _ in range(250_001): tick()"
    record(source, timeline=True).dump_stats("a.prof")
    page = view("a.prof", view="timeline")
    assert "250,001 calls too short for the page" in page.text("#timeline-note")
    assert page.titles("#lanes .frame") == ["shop.main"]


@pytest.mark.slow
def test_a_deep_thread_leaves_room_for_the_others(view):
    source = "def down(n):\n    clock.now += 1\n    n and down(n - 1)\n"
    source += "def main(): down(98)\ndef other(): down(0)"
    record(source, timeline=True, in_threads=["other"]).dump_stats("a.prof")
    page = view("a.prof", view="timeline")
    assert "shop.other" in page.titles("#lanes .frame")
    assert page.text(".lane button").endswith("Show all 100")
    page.all(".lane button")[0].click()
    assert "shop.other" not in page.titles("#lanes .frame")


def test_the_measure_of_calls(view):
    page = view(shop(), view="functions")
    page.click("#measures button", "Calls")
    assert page.texts("#functions tbody tr")[0].startswith("433.3%")
    page.press("2")
    assert page.text("#status") == "all12 (100%)"


@pytest.mark.slow
def test_the_measures_of_cpu_and_blocked_time(view):
    profile_program("""
        import time
        def spin():
            end = time.thread_time() + 0.05
            while time.thread_time() < end: sum(range(10_000))
        spin(), time.sleep(1)
    """)
    page = view("app.prof", view="functions", measure="blocked")
    assert page.names()[0] == "time.sleep"
    page.click("#measures button", "CPU")
    assert page.names()[0] == "sum"


@pytest.mark.slow
def test_collections_are_no_calls_and_their_finding_leads_to_who_caused_them(view):
    profile_program("""
        import gc
        kept = [[] for _ in range(100_000)]
        def tidy():
            for _ in range(20): gc.collect()
        tidy()
    """)
    page = view("app.prof")
    calls = re.search(r" [\d,]+ calls", verb("report", "app.prof")[0])[0]
    assert calls in page.text("#totals")
    page.all(".sentence")[0].click()
    assert page.text("#sandwich h2") == "<garbage collection>"
    assert "collections" in page.text("#sandwich > p")
    assert "app.tidy" in page.titles(".above .frame")


def test_overlapping_awaits_never_add_up_to_more_than_the_run(view):
    record("""\
class Pause:
    def __await__(self): yield
async def fetch(): await Pause()
def main():
    tasks = [fetch() for _ in range(5)]
    for task in tasks: task.send(None)
    clock.now += 100
    for task in tasks: next(task.__await__(), None)
""").dump_stats("a.prof")
    assert everycall.load("a.prof")["fetch"].wait_time == pytest.approx(0.1)
    page = view("a.prof", view="tree", measure="awaiting")
    assert "100 ms" in page.text("#branches")
    for key in "12345":
        page.press(key)
        shown = page.text("main > :not([hidden], #findings), header, footer")
        assert ("500 ms" in shown, "%" in shown) == (False, False)


def test_a_choice_of_thread(view):
    page = view(shop(in_threads=["bravo"]))
    assert page.text("#totals").startswith("1.11 s summed over 2 threads")
    page.click("option", "bravo")
    assert page.stacks("shop.yankee") == ["all bravo dispatch yankee"]


@pytest.mark.slow
def test_a_choice_of_process(view):
    profile_program("""
        import os, threading
        def work(): sum(range(10**6))
        if os.fork() == 0:
            threading.Thread(target=work).start()
        else:
            os.wait()
    """)
    page = view("app.prof", view="sandwich")
    page.click("option", "Process child")
    assert ("app.work" in page.names(), "posix.wait" in page.names()) == (True, False)


def test_a_diff_has_the_same_views(view):
    page = view("diff", shop("old.prof"), shop("new.prof", xray=400, above="\n\n"))
    assert page.text("#totals") == "1.60 s · was 1.00 s · +600 ms"
    assert "shop.xray went from 600 ms to 1.20 s" in page.text(".sentence")

    def redness(name):
        red, _, blue = page.frame(name).value_of_css_property("background-color")[5:].split(",")[:3]
        return int(red) - int(blue)

    assert redness("shop.xray") > 30
    assert abs(redness("shop.yankee")) < 20
    page.all(".sentence")[0].click()
    assert "+600 ms" in page.text('.branch[aria-selected="true"]')
    page.press("4")
    assert page.text("#functions tbody tr:first-child").startswith("+600 ms +600 ms 0")
    page.press("5")
    assert page.text(".callers tbody").startswith("+600 ms 0 shop.dispatch")
