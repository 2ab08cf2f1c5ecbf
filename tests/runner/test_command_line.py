import os
import subprocess
import sys
from pathlib import Path

import pytest

import everycall
from support.commands import profile_program, python, verb, write

PROGRAM = "def work(): return sum(range(300_000))\nwork()\nwork()\nprint('ran')\n"


@pytest.fixture(autouse=True)
def output_in_utf_8(monkeypatch):
    """Another encoding may add calls of Python functions to each `print`."""
    monkeypatch.setenv("PYTHONIOENCODING", "utf-8")


def test_the_classic_report(here):
    result = python("-m", "everycall", "-s", "calls", write("app.py", PROGRAM))
    assert result.stdout.startswith("ran\n         6 function calls in ")
    assert "Ordered by: call count" in result.stdout
    assert (result.stderr, os.listdir()) == ("", ["app.py"])


def test_run_names_its_file_and_sums_up_on_standard_error(here):
    result = profile_program(PROGRAM)
    assert result.stdout == "ran\n"
    for expected in "6 calls", "Removed: ", "hottest call path", "app.work", "saved app.prof":
        assert expected in result.stderr
    assert result.stderr.splitlines()[-1].startswith("Next: everycall report app.prof ")


def test_the_script_is_the_same_program(here):
    script = Path(sys.executable).with_name("everycall")
    subprocess.run(
        [script, "run", "--output", "a.prof", write("app.py", PROGRAM)],
        check=True,
        capture_output=True,
    )
    assert everycall.load("a.prof")["work"].calls == 2


def test_the_options_of_the_recorder(here):
    summary = profile_program(PROGRAM, "--no-builtins", "--raw", "--clock=cpu").stderr
    graph = everycall.load("app.prof")
    assert ("sum" in graph, graph.removed_time, "CPU time" in summary) == (False, 0, True)
    assert "stacks were cut" in profile_program(PROGRAM, "--max-nodes", "1").stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("missing.py", "no file 'missing.py'"),
        ("reprot app.prof", "lists the verbs"),
        ("app.prof", "`everycall report app.prof`"),
        ("-m missing", "no module named 'missing'"),
        ("-m app.py", "Leave out -m"),
        ("-s nonsense app.py", "invalid choice: 'nonsense'"),
        ("-o missing/out.prof app.py", "missing/out.prof: No such file"),
        ("-o . app.py", "Is a directory"),
        ("-o app.py app.py", "the program itself"),
        ("--nonsense app.py", "no option --nonsense"),
        ("--timeline app.py", "need a file"),
        ("run --snapshot-every soon app.py", "number of seconds"),
        ("run --snapshot-signal KILL app.py", "cannot be the snapshot signal"),
        ("run .", "no __main__.py"),
        ("run", "name a script"),
    ],
)
def test_a_mistake_is_refused_in_one_line_before_the_program_runs(here, arguments, cause):
    write("app.py", PROGRAM)
    write("app.prof", "{0")
    result = python("-m", "everycall", *arguments.split())
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert cause in result.stderr


def test_a_folder_that_vanishes_is_reported_and_the_profile_rescued(here, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(here))
    os.mkdir("out")
    result = profile_program("import os; os.rmdir('out')", "-o", "out/a.prof", status=2)
    (rescued,) = here.glob("everycall-*.prof")
    assert str(rescued) in result.stderr
    assert everycall.load(rescued)["rmdir"].calls == 1


@pytest.mark.parametrize("name", ["run", "report", "view", "diff", "merge", "export", "browse"])
def test_each_verb_has_help(name):
    assert f"  {name} " in verb("--help")[0]
    assert verb(name, "--help")[0].startswith(f"usage: everycall {name}")


@pytest.mark.parametrize("typed", ["app.py", "./app.py"])
def test_the_classic_keys_have_the_path_as_typed_like_cprofiles(here, typed):
    write("app.py", PROGRAM)
    keys = {}
    for tool in "cProfile", "everycall":
        python("-m", tool, "-o", "out.prof", typed)
        keys[tool] = {key for key in everycall.Stats("out.prof").stats if key[0] != "~"}
    assert keys["everycall"] == keys["cProfile"] == {(typed, 1, "work"), (typed, 1, "<module>")}
    assert everycall.load("out.prof")["app.work"].file == str((here / "app.py").resolve())
