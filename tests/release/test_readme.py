"""The output in the README is what everycall prints. `make readme` rewrites it from a new run."""

import os
import re
import shutil

import pytest

import everycall
from support.commands import PROJECT, python

README = PROJECT / "README.md"
COMMAND = "everycall run examples/word_index.py"
OUTPUT = re.compile(rf"(?ms)(?<=^\$ {COMMAND}\n).*?(?=^```)")

# Lighter rows come and go from run to run, so the README leaves them out.
LEAST_PERCENT = 3
# Which imports are slow differs between Pythons.
IMPORTS = re.compile(r"(?m)^\d\. Imports took .*\n(?: .*\n)*")
# A program that is blocked for more than this share may get other columns and findings.
BLOCKED_SHARE = 0.01


def shortened(summary):
    def is_light(line):
        share = re.search(r"([\d.]+)%", line)
        return share and float(share[1]) < LEAST_PERCENT

    lines = IMPORTS.sub("", summary).splitlines(keepends=True)
    return "".join(line for line in lines if not is_light(line))


def masked(text):
    """The lines without their times, and without the counts that differ between Pythons."""
    figures = re.compile(r"(?:\d[\d,.]*(?:%| [mµn]?s\b)? *)+")
    return [" ".join(figures.sub("# ", line).split()) for line in text.splitlines() if line]


def test_only_figures_are_masked():
    assert masked(" 192 ms 63.7%  35,573  f.g") == masked("1.20 s 5.0% 7 f.g") == ["# f.g"]


def test_the_readme_shows_real_output(here):
    shutil.copytree(PROJECT / "examples", "examples")
    environment = {**os.environ, "COLUMNS": "110", "PYTHONUTF8": "1"}
    result = python("-m", *COMMAND.split(), env=environment, encoding="utf-8")
    assert result.returncode == 0, result.stderr
    graph = everycall.load("word_index.prof")
    blocked = sum(function.blocked_time or 0 for function in graph.functions)
    was_busy = blocked > BLOCKED_SHARE * graph.total_time

    text = README.read_text("utf-8")
    if os.environ.get("REFRESH_README"):
        assert not was_busy, "the example had to wait for a core; try again on an idle machine"
        text = OUTPUT.sub(lambda _: shortened(result.stderr), text, count=1)
        README.write_text(text, "utf-8")

    shown = masked(OUTPUT.search(text)[0])
    assert any("word_index.is_known" in line for line in shown)
    missing = [line for line in shown if line not in masked(result.stderr)]
    if missing and was_busy:
        pytest.skip("the example had to wait for a core, which changes its summary")
    assert missing == [], "run `make readme`"
