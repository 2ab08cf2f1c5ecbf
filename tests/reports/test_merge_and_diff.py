import itertools

import pytest

import everycall
from everycall._cli import merge
from support.commands import FIXTURES, json_rows, refusal, verb
from support.samples import SHOP, record, shop, stackless_shop, table_file


@pytest.mark.parametrize("output", ["sum.prof", "sum.prof.gz"])
def test_merge_keeps_the_trees_in_the_room_of_one(here, output):
    verb("merge", "-o", output, shop("a.prof"), shop("b.prof", repeats=1))
    graph = everycall.load(output)
    assert (graph["xray"].calls, len(graph.threads), len(list(graph.tree.walk()))) == (4, 1, 9)


def test_merge_adds_files_without_stacks(here):
    verb("merge", "-o", "sum.prof", shop(), stackless_shop())
    assert everycall.load("sum.prof").total_time == pytest.approx(2)


def test_merging_a_folder_again_does_not_count_the_result(here):
    shop("a.prof"), shop("b.prof")
    for _ in range(2):
        verb("merge", "-o", "sum.prof", ".")
    assert everycall.load("sum.prof")["xray"].calls == 6


def test_merge_names_a_bad_input_and_leaves_the_output(here):
    (here / "bad.prof").write_text("{(")
    (here / "sum.prof").write_text("earlier")
    assert "bad.prof" in refusal("merge", "-o", "sum.prof", shop(), "bad.prof")
    assert (here / "sum.prof").read_text() == "earlier"


def test_merge_does_not_overwrite_python_source(here):
    (here / "app.py").write_text("work()")
    assert "Python source" in refusal("merge", "-o", "app.py", shop())
    assert (here / "app.py").read_text() == "work()"


def test_merge_shows_progress_only_on_long_work(here, monkeypatch):
    files = [shop()] * 4
    assert "read " not in verb("merge", "-o", "sum.prof", *files)[1]
    monkeypatch.setattr(merge.time, "monotonic", itertools.count(0, 3).__next__)
    assert "read 2 of 4 files" in verb("merge", "-o", "sum.prof", *files)[1]


def test_diff_matches_functions_whose_line_and_prefix_moved(here):
    old = shop("old.prof", file="/a/lib/python3.11/site-packages/shop.py")
    new = shop(
        "new.prof", file="/b/lib/python3.14/site-packages/shop.py", above="\n" * 9, repeats=5
    )
    rows = json_rows("diff", old, new, "-s", "calls")
    assert [(row["old_function"], row["old_calls"], row["calls"]) for row in rows] == [
        ("shop.dispatch", 4, 6),
        ("shop.xray", 3, 5),
    ]
    assert "+400 ms +66.7%" in verb("diff", old, new)[0]


def test_diff_matches_functions_whose_address_moved(here):
    files = [
        table_file(
            f"{address}.prof",
            {
                ("~", 0, f"<built-in method __new__ of type object at 0x{address}>"): (
                    1,
                    1,
                    1.0,
                    1.0,
                    {},
                )
            },
        )
        for address in ("7f01", "9a02")
    ]
    assert json_rows("diff", *files) == []


def test_diff_marks_what_is_new_and_what_is_gone(here):
    with_xray, without = shop("a.prof"), shop("b.prof", repeats=0)
    assert "shop.xray [gone]" in verb("diff", with_xray, without)[0]
    assert "shop.xray [new]" in verb("diff", without, with_xray)[0]


def test_a_file_without_stacks_differs_in_nothing_from_ours(here):
    assert json_rows("diff", stackless_shop(), shop(), "--on", "calls", "--fail-over", 0) == []


@pytest.mark.parametrize(
    ("change", "options", "status"),
    [
        ({"xray": 300}, ["--fail-over", "29"], 1),
        ({"xray": 300}, ["--fail-over", "31%"], 0),
        ({"xray": 300}, ["--fail-over", "0", "--on", "calls"], 0),
        ({"xray": 300}, ["--fail-over", "1", "--focus", "bravo"], 0),
        ({"xray": 100}, ["--fail-over", "0"], 0),
        ({"repeats": 4}, ["--fail-over", "12", "--on", "calls"], 1),
        ({"repeats": 4}, ["--fail-over", "12.5", "--on", "calls"], 0),
    ],
)
def test_the_regression_gate(here, change, options, status):
    _, errors = verb("diff", shop("old.prof"), shop("new.prof", **change), *options, status=status)
    assert ("grew by" in errors) == bool(status)


def test_a_gate_that_could_not_fail_is_refused(here):
    gate = ["diff", shop(), "shop.prof", "--fail-over"]
    assert "not a percentage" in verb(*gate, "nan", status=2)[1]
    assert "matches --focus" in refusal(*gate, 5, "--focus", "zulu")
    sampled = FIXTURES / "sampling-3.15.prof"
    assert "exact counts" in refusal("diff", sampled, sampled, "--fail-over", 5, "--on", "calls")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--focus", "xray"], "nothing left after --focus"),
        (["--focus", "xray", "--on", "calls"], "nothing left after --focus"),
        (["--focus", "bravo", "--focus", "xray"], "--focus 'xray' matches only in old.prof"),
        (["--thread", "bravo"], "no thread matches"),
        (["--thread", "Main*", "--thread", "bravo"], "--thread 'bravo' matches only in old.prof"),
        (["--ignore", "main"], "nothing left after --ignore"),
    ],
    ids=str,
)
def test_the_gate_does_not_pass_on_what_only_the_old_profile_has(here, options, cause):
    old = shop("old.prof", in_threads=["bravo"])
    record(SHOP.format(xray=900, repeats=3).replace("xray", "renamed")).dump_stats("new.prof")
    assert cause in refusal("diff", old, "new.prof", "--fail-over", 5, *options)


def test_what_is_gone_can_be_listed_and_what_is_new_fails_the_gate(here):
    with_xray, without = shop("a.prof"), shop("b.prof", repeats=0)
    assert "[gone]" in verb("diff", with_xray, without, "--focus", "xray")[0]
    verb("diff", without, with_xray, "--focus", "xray", "--fail-over", 5, status=1)
    verb("diff", with_xray, with_xray, "--focus", "xray", "--focus", "zulu", "--fail-over", 5)


def test_the_gate_refuses_totals_that_do_not_compare(here):
    def cause(old, new):
        return refusal("diff", old, new, "--fail-over", 5)

    everycall.Profile().dump_stats("empty.prof")
    assert "empty.prof" in cause(shop(), "empty.prof")
    assert "sampled" in cause("shop.prof", FIXTURES / "sampling-3.15.prof")
    negative = table_file("negative.prof", {("a.py", 1, "f"): (1, 1, -1.0, -1.0, {})})
    assert "no valid total" in cause("shop.prof", negative)
    for clock in ("wall", "cpu"):
        profiler = everycall.Profile(clock=clock)
        profiler.runcall(lambda: None)
        profiler.dump_stats(f"{clock}.prof")
    assert "CPU time" in cause("wall.prof", "cpu.prof")
