"""`report --lines` and `Function.lines`. The samples are real: one line has nearly all."""

import csv
import io
import os
import re
from pathlib import Path

import pytest

import everycall
from support.commands import json_rows, python, refusal, verb, write
from support.samples import Screen, shop

SOURCE = """\
import time
def pause():
    before = 1
    time.sleep(0.2)  # a remark that makes this line too long for a narrow terminal \x1b[2J
def main():
    pause()
main()
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lines")
    result = python("-m", "everycall", "run", write(folder / "app.py", SOURCE), cwd=folder)
    assert result.returncode == 0, result.stderr
    return folder


@pytest.fixture
def profile(folder):
    return folder / "app.prof"


def test_text_has_the_source_with_its_times(profile):
    text = verb("report", profile, "--lines", "pause")[0]
    assert re.search(r"(?m)^ +2  def pause\(\):$", text)
    assert re.search(r"(?m) m?s .* 4      time.sleep\(0.2\)", text)
    assert "main()" not in text
    assert "\x1b" not in text
    assert "time.sleep(0.2)" in verb("report", profile, "--lines", "-n", 1)[0]
    assert "No sample" in verb("report", profile, "--lines", "time.sleep")[0]


def test_a_long_line_loses_its_end(profile, monkeypatch):
    monkeypatch.setenv("COLUMNS", "70")
    monkeypatch.setenv("NO_COLOR", "1")
    text = verb("report", profile, "--lines", stdout=Screen())[0]
    assert re.search(r"time.sleep\(0.2\).*…", text)
    assert max(map(len, text.splitlines())) <= 70


def test_json_csv_and_the_api_agree(profile):
    rows = json_rows("report", profile, "--lines", "pause")
    table = list(csv.DictReader(io.StringIO(verb("report", profile, "--lines", "--csv")[0])))
    fields = ["function", "file", "line", "self_time", "cumulative_time", "samples"]
    assert list(rows[0]) == list(table[0]) == fields
    assert (rows[0]["line"], rows[0]["cumulative_time"] > 0.15) == (4, True)
    line = max(everycall.load(profile)["pause"].lines, key=lambda line: line.cumulative_time)
    assert [line.function.name, *(getattr(line, each) for each in fields[1:])] == pytest.approx(
        list(rows[0].values())
    )


def test_a_changed_file_keeps_its_times_and_loses_its_text(profile):
    script = Path(profile).with_name("app.py")
    before = script.stat()
    os.utime(script, ns=(0, before.st_mtime_ns + 10**10))
    try:
        text = verb("report", profile, "--lines")[0]
    finally:
        os.utime(script, ns=(0, before.st_mtime_ns))
    assert "app.py has changed since the run" in text
    assert "sleep" not in text
    assert re.search(r"(?m) m?s .* 4$", text)


def test_a_profile_without_lines_says_how_to_get_them(here, profile):
    assert "Profile(lines=True)" in refusal("report", shop(), "--lines")
    assert everycall.load("shop.prof")["xray"].lines == ()
    assert "Only some of the input" in verb("report", "shop.prof", profile, "--lines")[0]
