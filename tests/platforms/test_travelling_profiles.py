"""A profile from one system reads right on another."""

from pathlib import Path

import pytest

import everycall
from support.commands import json_rows, verb

PROFILES = {
    name: Path(__file__).parent / "fixtures" / f"{name}.prof" for name in ("linux", "win32")
}
ORIGINS = {
    "app.main": "project",
    "shop.cart.total": "project",
    "json.dumps": "stdlib",
    "prices.lookup": "package",
}


@pytest.mark.parametrize("system", PROFILES)
def test_names_and_origins(system):
    graph = everycall.load(PROFILES[system])
    assert {graph[name].name: graph[name].origin for name in ORIGINS} == ORIGINS


@pytest.mark.parametrize("system", PROFILES)
def test_a_report_shows_files_without_their_folders(system):
    report = verb("report", PROFILES[system], "--match", "app.main")[0]
    assert " app.py:6" in report


def test_a_comparison_pairs_the_functions_of_two_systems():
    rows = json_rows("diff", *PROFILES.values())
    pairs = {row["function"]: (row["old_calls"], row["calls"]) for row in rows}
    assert [pairs[name] for name in ORIGINS] == [(1, 1)] * len(ORIGINS)
