"""`run` takes commands as people type them."""

import os
import sys

import pytest

import everycall
from support.commands import python, write

PORTRAIT = """
import sys
def work(): print(sys.argv, sys.path, sys.orig_argv[1:], sys.flags, sys._xoptions, sys.prefix)
work()
print(sorted(globals()))
"""


@pytest.fixture(autouse=True)
def commands(here, monkeypatch):
    folders = [here / "bin", here / "shims", os.path.dirname(sys.executable), os.defpath]
    monkeypatch.setenv("PATH", os.pathsep.join(map(str, folders)))


def install(path, text):
    os.chmod(write(path, text), 0o755)


def run(*words):
    return python("-m", "everycall", "run", "-o", "out.prof", *words)


def work_calls():
    return everycall.load("out.prof")["work"].calls


@pytest.mark.parametrize(
    "words",
    [["app.py"], ["-m", "app"], ["-c", PORTRAIT], ["-u", "-Xutf8", "-B", "-m", "app"],
     ["-I", "app.py"], ["-S", "-c", PORTRAIT]],
    ids=lambda words: " ".join(words)[:12],
)  # fmt: skip
def test_python_with_its_own_options(words):
    write("app.py", PORTRAIT)
    assert run("python", *words, "-o", "a b").stdout == python(*words, "-o", "a b").stdout
    assert work_calls() == 1


def test_code_after_c():
    result = python("-m", "everycall", "run", "-c", PORTRAIT, "-x")
    assert result.stdout == python("-c", PORTRAIT, "-x").stdout
    assert everycall.load("command.prof")["work"].calls == 1


def test_code_after_c_is_the_project_and_what_it_makes_with_exec_is_not():
    code = (
        "import json\n"
        "exec('def made(): pass')\n"
        "def work():\n"
        "    made(); json.dumps([[0.5] * 1000] * 1000)\n"
        "work()"
    )
    summary = run("-c", code).stderr
    assert "1. command.work took" in summary
    assert "<command>:4  made(); json.dumps(" in summary
    assert everycall.load("out.prof")["made"].name == "<string>.made"
    assert ("<string>", 3, "work") in everycall.Stats("out.prof").stats


def test_code_after_c_that_does_not_compile():
    ours, plain = run("-c", "1 +"), python("-c", "1 +")
    assert ours.returncode == plain.returncode == 1
    assert ours.stderr.startswith(plain.stderr)


@pytest.mark.parametrize(
    "start",
    ["#!{}", "#!{} -s", "#!/usr/bin/env python", "#!/bin/sh\n'''exec' \"{}\" \"$0\" \"$@\"\n' '''"],
)
def test_a_console_script(here, start):
    install("bin/tool", start.format(sys.executable) + PORTRAIT)
    assert run("tool", "-x").stdout.startswith(str([str(here / "bin/tool"), "-x"]))
    assert work_calls() == 1


def test_a_file_in_the_folder_comes_first():
    install("bin/tool", f"#!{sys.executable}\nprint('on PATH')")
    write("tool", "print('here')")
    assert run("tool").stdout == "here\n"


@pytest.mark.parametrize("command", ["tool", "other/bin/tool"])
def test_a_command_of_another_environment_runs_there(here, command):
    python("-m", "venv", "--without-pip", "other")
    source = "import importlib.util, os\nassert not importlib.util.find_spec('pytest')"
    ending = "sys.stdout.flush(), os.kill(os.getpid(), 15)"
    install("other/bin/tool", f"#!{here}/other/bin/python\n{source}{PORTRAIT}{ending}")
    install("manager", f"#!/bin/sh\necho '{here}/other/bin/'$2")
    install("shims/tool", f'#!/bin/sh\nexec "{here}/manager" exec "tool" "$@"\n')
    result = run(command)
    assert result.stdout.splitlines()[0].endswith(str(here / "other"))
    assert (work_calls(), " calls, " in result.stderr) == (1, True)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("ls", "ls is not a Python program"),
        ("script", "script is not a Python program"),
        ("bin/script", "script is not a Python program"),
        ("orphan", "/gone/python, which is missing"),
        ("python", "name a script"),
        ("python -i app.py", "Leave out -i"),
        ("-c", "needs the code"),
    ],
)
def test_what_cannot_be_profiled_gets_one_line(command, cause):
    install("bin/script", "#!/bin/sh\necho it ran\n")
    install("bin/orphan", "#!/gone/python\n")
    result = run(*command.split())
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert cause in result.stderr
