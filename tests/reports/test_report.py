import csv
import io
import json
import random
import re
import threading

import pytest

import everycall
from everycall._native import reports
from everycall._reports.summary import print_summary
from support.commands import FIXTURES, json_rows, refusal, verb
from support.samples import HOSTILE, Screen, hostile, record, shop, stackless_shop, table_file

VIEWS = [[], ["--callers"], ["--callees"], ["--tree"], ["--by", "module"], ["--by", "thread"]]


def names(*arguments, key="function"):
    return [row[key] for row in json_rows("report", *arguments)]


def test_the_table(here):
    assert verb("report", shop(), "-n", 5)[0] == (
        "shop.prof: 1.00 s, 12 calls, 4 resumes, 7 functions\n"
        "\n"
        "         self     cumulative  calls  resumes  cum/call  function\n"
        " 600 ms 60.0%   600 ms 60.0%      3             200 ms  shop.xray      shop.py:1\n"
        " 240 ms 24.0%   1.00 s  100%      1             1.00 s  shop.main      shop.py:23\n"
        " 100 ms 10.0%   100 ms 10.0%      1             100 ms  shop.yankee    shop.py:4\n"
        "40.0 ms  4.0%   740 ms 74.0%      4             185 ms  shop.dispatch  shop.py:7\n"
        "20.0 ms  2.0%  20.0 ms  2.0%      1        4   20.0 ms  shop.numbers   shop.py:18\n"
        "... and 2 more lines; -n 0 shows all.\n"
    )


@pytest.mark.parametrize(
    ("key", "first"),
    [("self", "xray"), ("tottime", "xray"), ("cumulative", "main"), ("calls", "dispatch"),
     ("self-per-call", "main"), ("cumulative-per-call", "main")],
)  # fmt: skip
def test_sorting(here, key, first):
    assert names(shop(), "-s", key, "-n", 1) == [f"shop.{first}"]


def test_callers_and_callees(here):
    assert names(shop(), "--callers", "dispatch", key="caller") == ["shop.alpha", "shop.bravo"]
    assert names("--callees", "shop.prof", "--match", "dispatch", "-n", 1, key="callee") == [
        "shop.xray"
    ]
    assert "no function matches" in refusal("report", "shop.prof", "--callers", "zulu")


def test_the_tree_has_only_stacks_that_happened(here):
    rows = json_rows("report", shop(), "--tree")
    assert [(row["depth"], row["function"][5:]) for row in rows] == [
        (0, "main"), (1, "alpha"), (2, "dispatch"), (3, "xray"),
        (1, "bravo"), (2, "dispatch"), (3, "yankee"), (1, "numbers"),
    ]  # fmt: skip
    assert "estimate" not in verb("report", "shop.prof", "--tree")[0]
    assert "estimate" in verb("report", stackless_shop(), "--tree")[0]


def test_library_frames_are_folded(here):
    source = "import json\ndef hook(value):\n    clock.now += 1\n"
    record(source + "def main():\n    json.loads('{}', object_hook=hook)").dump_stats("a.prof")
    assert names("a.prof", "--tree") == ["shop.main", "json.loads", "shop.hook"]
    assert "json.decoder.JSONDecoder.decode" in names("a.prof", "--tree", "--no-fold")


def test_an_estimate_of_a_dense_cycle_has_a_budget_and_keeps_the_total(here):
    chance = random.Random(1)
    labels = [("a.py", line, f"f{line}") for line in range(200)]
    table = {
        label: (1, 40, 1.0, 200.0, dict.fromkeys(chance.sample(labels, 40), (1, 1, 0.025, 5.0)))
        for label in labels
    }
    rows = json_rows("report", table_file("a.prof", table), "--tree", "--no-fold")
    assert len(rows) <= 50_200
    assert sum(row["self_time"] for row in rows) == pytest.approx(200)


def test_totals_by_module_and_package(here):
    installed = "/v/site-packages/kit/{}.py"
    files = (
        shop("a.prof", file=installed.format("one")),
        shop("b.prof", file=installed.format("two")),
    )
    by_module = json_rows("report", *files, "--by", "module")
    assert {row["module"]: round(row["self_time"], 6) for row in by_module} == {
        "kit.one": 1,
        "kit.two": 1,
    }
    (row,) = json_rows("report", *files, "--by", "package")
    assert (row["package"], row["calls"], row["cumulative_time"]) == ("kit", 24, pytest.approx(2))


def test_focus_and_ignore_follow_the_stacks(here):
    assert names(shop(), "--focus", "bravo") == ["shop.yankee", "shop.dispatch", "shop.bravo"]
    whole = json.loads(verb("report", "shop.prof", "--ignore", "alpha", "--json")[0])
    assert whole["total_time"] == pytest.approx(0.37)
    assert "estimates" in verb("report", stackless_shop(), "--focus", "bravo")[0]
    assert "no function matches" in refusal("report", "shop.prof", "--focus", "zulu")
    assert "no regular expression" in verb("report", "shop.prof", "--focus", "(", status=2)[1]


def test_a_plain_word_is_not_looked_for_in_folders(here):
    shop(file="/home/a/b/c/d/e/shop.py")
    assert len(names("shop.prof", "--match", "/home/")) == 7
    assert "no function matches" in refusal("report", "shop.prof", "--match", "home")


def test_threads_can_be_split_and_chosen(here):
    assert names(shop(in_threads=["bravo"]), "--by", "thread", key="thread")[1] == "bravo"
    assert names("shop.prof", "--thread", "bra*") == ["shop.yankee", "shop.dispatch", "shop.bravo"]
    assert "There are:" in refusal("report", "shop.prof", "--thread", "zulu")
    assert "records no threads" in refusal("report", stackless_shop(), "--by", "thread")


@pytest.mark.parametrize("view", VIEWS, ids=str)
def test_csv_and_json_agree(here, view):
    table = list(csv.DictReader(io.StringIO(verb("report", shop(), *view, "--csv")[0])))
    rows = json_rows("report", "shop.prof", *view)
    assert [list(row) for row in table] == [list(row) for row in rows] != []
    assert [int(row["calls"]) for row in table] == [row["calls"] for row in rows]


@pytest.mark.parametrize("view", VIEWS, ids=str)
def test_control_characters_do_not_reach_the_terminal(here, view):
    text = verb("report", hostile("\x1b[2J.prof"), *view)[0]
    assert all(line.isprintable() for line in text.split("\n"))


@pytest.mark.parametrize("start", ["=", "+", "-", "@", "\t=", " =", "\r="])
def test_names_in_csv_cannot_become_formulas(here, start):
    table_file("a.prof", {(f"{start}1.py", 1, f"{start}1"): (1, 1, 1.0, 1.0, {})})
    _, row = csv.reader(io.StringIO(verb("report", "a.prof", "--csv")[0]))
    assert not [cell for cell in row if re.match(r"\s*[=+\-@]", cell)]


@pytest.mark.parametrize(
    ("seconds", "text"),
    [(0, "0"), (8e-8, "80.0 ns"), (1.5e-6, "1.50 us"), (0.9996, "1.00 s"), (0.0123, "12.3 ms")],
)
def test_units_fit_the_value(seconds, text):
    assert reports.duration(seconds, True) == text


@pytest.mark.parametrize("view", VIEWS, ids=str)
@pytest.mark.parametrize("width", [50, 80])
def test_it_fits_the_terminal(here, monkeypatch, width, view):
    monkeypatch.setenv("COLUMNS", str(width))
    monkeypatch.setenv("NO_COLOR", "1")
    text = verb("report", shop(file="long" * 30 + ".py"), *view, stdout=Screen())[0]
    assert max(map(len, text.splitlines())) <= width
    assert "\x1b" not in text


def test_colour_is_only_for_a_terminal(here, monkeypatch):
    monkeypatch.delenv("NO_COLOR", raising=False)
    monkeypatch.setenv("TERM", "xterm")
    assert "\x1b[" in verb("report", shop(), stdout=Screen())[0]
    assert "\x1b[" not in verb("report", "shop.prof")[0]


def test_a_terminal_without_unicode(here):
    assert (
        "caf\\xe9.xray" in verb("report", shop(file="café.py"), "--tree", stdout=Screen("ascii"))[0]
    )


def test_raw_times_come_back_from_the_file(here):
    assert "Removed: " in verb("report", shop(bias=0.001))[0]
    assert "Removed: " not in verb("report", "shop.prof", "--raw")[0]
    assert everycall.load("shop.prof", raw=True).total_time == pytest.approx(1.0)


RECURSIVE = """\
def down(depth):
    clock.now += 100
    if depth:
        down(depth - 1)

def main():
    down(3)
    down(3)
"""


@pytest.mark.parametrize("module", ["everycall", "cProfile"])
def test_cumulative_time_per_call_divides_by_primitive_calls(here, module):
    record(RECURSIVE, module=__import__(module)).dump_stats("a.prof")
    (row,) = json_rows("report", "a.prof", "--match", "down")
    assert (row["self_time_per_call"], row["cumulative_time_per_call"]) == pytest.approx((0.1, 0.4))
    edges = json_rows("report", "a.prof", "--callers", "down")
    assert [edge["cumulative_time_per_call"] for edge in edges] == pytest.approx([0.4, 0.3])
    for view in ("--match", "--callers"):
        focused = json_rows("report", "a.prof", "--focus", "main", view, "down")
        assert focused[0]["cumulative_time_per_call"] == pytest.approx(0.4)
    assert " 400 ms  shop.down" in verb("report", "a.prof")[0]
    classic = io.StringIO()
    everycall.Stats("a.prof", stream=classic).print_stats("down")
    assert "8/2    0.800    0.100    0.800    0.400 " in classic.getvalue()


@pytest.mark.parametrize("file", ["cProfile-3.11.prof", "sampling-3.15.prof", None])
def test_blocked_time_that_was_not_measured_is_unknown(here, file):
    path = FIXTURES / file if file else shop()
    assert {row.get("blocked_time") for row in json_rows("report", path)} == {None}
    assert {function.blocked_time for function in everycall.load(path)} == {None}
    assert {edge.blocked_time for edge in everycall.load(path).edges} == {None}
    assert "blocked" not in verb("report", path)[0]
    for key in ("cpu", "blocked", "cumulative-blocked"):
        assert "does not tell time on the CPU" in refusal("report", path, "-s", key)


BAD_PATTERNS = {"overflow": "a{99999999999}", "deep": "(" * 5000 + ")" * 5000, "flags": "(?au)x"}


@pytest.mark.parametrize("kind", BAD_PATTERNS)
@pytest.mark.parametrize("flag", ["--match", "--callers", "--callees", "--focus", "--ignore"])
def test_a_bad_pattern_is_one_line(here, flag, kind):
    assert "no regular expression" in refusal("report", shop(), flag, BAD_PATTERNS[kind])


def test_a_bad_pattern_does_not_end_the_browser(here, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("stats a{99999999999}\nstats xray\n"))
    text = verb("browse", shop())[0]
    assert "no regular expression" in text
    assert "(xray)" in text


def test_direction_controls_reach_no_report(here):
    thread = threading.Thread(target=hostile, args=["\u202e.prof"], name=HOSTILE)
    thread.start()
    thread.join()
    path = "\u202e.prof"
    texts = [verb("report", path, *view, *csv)[0] for view in VIEWS for csv in ([], ["--csv"])]
    texts += [verb("diff", shop(), path)[0], refusal("report", path, "--thread", "zulu")]
    summary = io.StringIO()
    print_summary(everycall.load(path)._data, summary)
    texts.append(summary.getvalue())
    assert not [text for text in texts if "\u202e" in text]
    assert all("\\u202e" in text for text in texts[-3:])


def test_direction_controls_do_not_reach_the_classic_report_on_a_terminal(here, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("stats\ncallers\ncallees\n"))
    text = verb("browse", hostile("\u202e.prof"), stdout=Screen())[0]
    assert "\u202e" not in text
    assert "\\u202e" in text
