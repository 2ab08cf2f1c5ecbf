"""What the first release pickled still loads. A pickle names modules, private ones too."""

import io
import pickle
from pathlib import Path

import everycall
from everycall.pstats import FunctionProfile, SampledStats, StatsProfile

WORK = FunctionProfile("3", 1.5, 0.5, 1.5, 0.5, "app/work.py", 5)


def load(name):
    pickles = pickle.loads((Path(__file__).parent / "fixtures/first-release.pickle").read_bytes())
    return pickle.loads(pickles[name])


def test_stats_print_what_they_printed_then_and_still_add_up():
    stats = load("Stats")
    printed_then, stats.stream = stats.stream.getvalue(), io.StringIO()
    stats.print_stats().print_callees()
    assert stats.stream.getvalue() == printed_then != ""
    assert type(stats) is everycall.Stats
    assert stats.add(load("Stats")).strip_dirs().stats["work.py", 5, "work"][:4] == (6, 6, 3, 3)


def test_samples_stay_samples(capsys):
    stats = load("SampledStats")
    stats.sort_stats("samples").print_stats()
    assert type(stats) is SampledStats
    assert "nsamples" in capsys.readouterr().out


def test_sort_keys_and_reports_as_data():
    main = FunctionProfile("1", 0.5, 0.5, 2.0, 2.0, "app/main.py", 1)
    assert load("SortKey") is everycall.SortKey.TIME
    assert load("FunctionProfile") == WORK
    assert load("StatsProfile") == StatsProfile(2.0, {"work": WORK, "main": main})


def test_errors():
    error = load("ProfileError")
    assert (type(error), str(error)) == (everycall.ProfileError, "a.prof is empty.")
