"""Programs written for 1.0.0 name builtins by the modules that implement them."""

import os

import everycall
from support.commands import json_rows


def test_a_builtin_is_found_by_either_name(here):
    with everycall.Profile() as profiler:
        os.getcwd()
    profiler.dump_stats("a.prof")
    graph = everycall.load("a.prof")
    assert graph[f"{os.name}.getcwd"] is graph["os.getcwd"]
    for option in ("--match", "--focus"):
        rows = json_rows("report", "a.prof", option, rf"^{os.name}\.getcwd$")
        assert [row["function"] for row in rows] == ["os.getcwd"]
