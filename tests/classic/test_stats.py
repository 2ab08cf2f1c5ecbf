import cProfile
import io
import pickle
import pstats

import pytest

import everycall
import everycall.pstats
from support.commands import python
from support.samples import SHOP, record, shop, table_file

SOURCE = SHOP.format(xray=200, repeats=3)
XRAY = ("shop.py", 1, "xray")


def printed(stats, *restrictions):
    stats.stream = io.StringIO()
    stats.print_stats(*restrictions).ignore()
    return stats.stream.getvalue()


def test_every_kind_of_source_adds_up(here):
    path = shop()
    sources = [path, here / path, record(SOURCE), record(SOURCE, module=cProfile)]
    sources += [everycall.Stats(path), pstats.Stats(path)]
    assert everycall.Stats(*sources).stats[XRAY][1] == 18


def test_the_standard_stats_can_take_ours_and_leaves_it_whole(here):
    ours = everycall.Stats(shop())
    assert pstats.Stats(ours).stats == ours.stats != {}


def test_changes_to_the_dict_count(here):
    stats = everycall.Stats(shop())
    del stats.stats[XRAY]
    stats.stats["new.py", 1, "added"] = (1, 1, 5.0, 5.0, {})
    assert "added" in printed(stats.sort_stats("time"), 1)
    stats.dump_stats("changed.prof")
    graph = everycall.load("changed.prof")
    assert ("xray" in graph, "added" in graph, graph.tree) == (False, True, None)


def test_saving_keeps_the_stacks(here):
    everycall.Stats(shop(), shop("b.prof"), record(SOURCE)).dump_stats("sum.prof")
    graph = everycall.load("sum.prof")
    assert [node.calls for node in graph.tree.walk() if node.function is graph["xray"]] == [9]


def test_an_overridden_method_and_a_replaced_helper_are_used(here, monkeypatch):
    class Names(everycall.Stats):
        def print_line(self, func):
            print(func[2].upper(), file=self.stream)

    assert "XRAY" in printed(Names(shop()))
    monkeypatch.setattr(everycall.pstats, "f8", lambda seconds: f"{seconds:.6f}")
    assert "0.600000" in printed(everycall.Stats("shop.prof"))


def test_callees_and_helpers_equal_the_standard_ones(here):
    ours, theirs = everycall.Stats(shop()), pstats.Stats("shop.prof")
    ours.calc_callees()
    theirs.calc_callees()
    assert ours.all_callees == theirs.all_callees
    row = theirs.stats[XRAY]
    for name, arguments in {
        "func_std_string": [("~", 0, "<len>")],
        "func_strip_path": [("a/b.py", 1, "f")],
        "add_callers": [row[4], row[4]],
        "add_func_stats": [row, row],
        "count_calls": [{XRAY: 3}],
    }.items():
        assert getattr(everycall.pstats, name)(*arguments) == getattr(pstats, name)(*arguments)


def test_callers_that_strip_dirs_makes_equal_add_up(here):
    callers = {(f"{folder}/util.py", 1, "f"): (2, 2, 1.0, 1.0) for folder in "ab"}
    table = {("c.py", 1, "g"): (4, 4, 2.0, 2.0, callers)}
    stats = everycall.Stats(table_file("a.prof", table)).strip_dirs()
    assert stats.stats["c.py", 1, "g"][4] == {("util.py", 1, "f"): (4, 4, 2.0, 2.0)}


def test_functions_that_share_a_name_are_all_in_the_stats_profile(here):
    table = {(file, 1, "f"): (1, 1, 1.0, 1.0, {}) for file in ("a.py", "b.py")}
    profiles = everycall.Stats(table_file("a.prof", table)).get_stats_profile().func_profiles
    assert {name: each.file_name for name, each in profiles.items()} == {
        "f": "b.py",
        "a.py:1(f)": "a.py",
    }


def test_it_can_be_pickled(here):
    stats = everycall.Stats(shop(), stream=io.StringIO())
    assert pickle.loads(pickle.dumps(stats)).stats == stats.stats


@pytest.mark.parametrize("command", [["everycall.pstats"], ["everycall", "browse"]])
def test_the_browser_has_the_classic_commands(here, command):
    lines = "help sort\nadd shop.prof\nstrip\nsort time\nstats 1\nreverse\ncallers xray\n"
    lines += "callees bravo\nsort nonsense\nread missing.prof\nread\nstats xray\nquit\n"
    result = python("-m", *command, shop(), input=lines)
    assert (result.returncode, result.stderr) == (0, "")
    for expected in (
        "sort [KEY...]",
        "6    1.200    0.200    1.200    0.200 shop.py:1(xray)",
        "was called by...",
        "called...",
        "'nonsense' is not a sort key",
        "missing.prof: No such file",
        "3    0.600    0.200    0.600    0.200 shop.py:1(xray)",
    ):
        assert expected in result.stdout


@pytest.mark.parametrize(
    ("helper", "replacement"),
    [
        ("f8", lambda seconds: f"{seconds:10.5f}"),
        ("func_std_string", lambda label: label[2][::-1]),
        ("func_strip_path", lambda label: ("_" + label[0], *label[1:])),
        ("add_callers", lambda target, source: dict(source)),
    ],
)
def test_a_replaced_helper_changes_the_reports_as_it_does_the_standard_ones(
    here, monkeypatch, helper, replacement
):
    def reports(module):
        stats = module.Stats(path, path, stream=io.StringIO()).strip_dirs().sort_stats("stdname")
        return stats.print_stats().print_callers("a").print_callees().stream.getvalue()

    path = shop()
    before = reports(everycall.pstats)
    for module in everycall.pstats, pstats:
        monkeypatch.setattr(module, helper, replacement)
    assert reports(everycall.pstats) == reports(pstats) != before


def test_an_overridden_call_line_gets_every_function(here):
    class Counting(everycall.Stats):
        def print_call_line(self, name_size, source, call_dict, arrow="->"):
            seen[arrow, source] = call_dict

    seen = {}
    Counting(shop(), stream=io.StringIO()).print_callers().print_callees()
    theirs = pstats.Stats("shop.prof")
    theirs.calc_callees()
    callers = {("<-", label): row[4] for label, row in theirs.stats.items()}
    assert seen == callers | {("->", label): theirs.all_callees[label] for label in theirs.stats}


def test_a_dict_may_hold_averages(here):
    stats = everycall.Stats(shop())
    stats.stats[XRAY] = (1.5, 1.5, 3.0, 3.0, {})
    assert "1.5    3.000    2.000    3.000    2.000" in printed(stats.sort_stats("time"), 1)
