"""Runs the examples of the README and the docs, and checks their links."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support.commands import PROJECT, python, write

PAGES = [*sorted(PROJECT.glob("*.md")), *sorted((PROJECT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text())


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "(?:python|console)")],
    ids=lambda page: page.name,
)
def test_the_examples_of_a_page_run_in_order(here, monkeypatch, page):
    shutil.copytree(PROJECT / "examples", "examples")
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("BROWSER", "true")
    for command in re.findall(r"(?m)^\$ (.*)", "".join(blocks(page, "console"))):
        result = subprocess.run(command, shell=True, capture_output=True, text=True)
        assert result.returncode == 0, (command, result.stderr)
    result = python(write("from_docs.py", "\n".join(blocks(page, "python"))))
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize(
    "example", sorted((PROJECT / "examples").glob("*.py")), ids=lambda path: path.name
)
def test_an_example_program_runs(example):
    result = python(example)
    assert (result.returncode, result.stderr, bool(result.stdout)) == (0, "", True)


def test_links_lead_somewhere():
    for page in PAGES:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), (page.name, file)
            if anchor:
                titles = re.findall(r"(?m)^#+ (.*)", target.read_text().lower())
                assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in titles]


def test_every_flag_is_in_the_manual():
    manual = (PROJECT / "docs" / "command-line.md").read_text()
    surface = Path(__file__).with_name("surface.txt").read_text()
    flags = set(re.findall(r"(?m)^everycall \w+ (--.*)", surface)) - {"--help"}
    assert [flag for flag in flags if not re.search(rf"{flag}(?![\w-])", manual)] == []
