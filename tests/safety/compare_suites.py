"""Runs other projects' test suites with and without everycall, and compares each result.

A test may differ only if docs/limits.md names it, its class or its module.
"""

import argparse
import concurrent.futures
import importlib.util
import os
import re
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

CORE_MODULES = """
    asyncio threading generators exceptions abc asyncgen atexit builtin call class code collections
    context contextlib contextlib_async coroutines copy dataclasses decorators descr dict enum
    except_star exception_group finalization fork1 frame funcattrs functools gc genexps heapq iter
    itertools json list patma property queue raise re runpy scope set super sys_setprofile
    sys_settrace thread threading_local traceback weakref with yield_from
"""
LIMITS = Path(__file__).parents[2] / "docs" / "limits.md"
PROFILED = ["-m", "everycall", "-o", "a.prof"]
HOURS_FOR_A_SUITE = 3
# These would take their whole module with them. The first can hang in a virtual machine even
# unprofiled, and the second crashes the interpreter under cProfile too.
LEFT_OUT = ["ThreadedVSOCKSocketStreamTest"]
if sys.version_info >= (3, 15):
    LEFT_OUT.append("test_invalid_bytecode")


def runner_of(suite):
    if suite.startswith(("test_", "test.")):
        ignored = [f"--ignore={name}" for name in LEFT_OUT]
        return ["-m", "test", "--timeout", "900", "--junit-xml", "a.xml", *ignored, suite]
    return [
        "-m",
        "pytest",
        "--junit-xml",
        "a.xml",
        "-m",
        "not slow and not network",
        "--pyargs",
        suite,
    ]


def outcomes(suite, launcher):
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, *launcher, *runner_of(suite)]
        streams = {"stdin": subprocess.DEVNULL, "capture_output": True}
        result = subprocess.run(command, cwd=folder, timeout=HOURS_FOR_A_SUITE * 3600, **streams)
        if not Path(folder, "a.xml").exists() or bool(launcher) != Path(folder, "a.prof").exists():
            return {f"{suite} (the whole run)": [f"ended with {result.returncode}"]}
        return {
            ".".join(filter(None, (case.get("classname"), case.get("name", suite)))): [
                each.tag for each in case if each.tag in ("failure", "error", "skipped")
            ][:1]
            for case in ElementTree.parse(f"{folder}/a.xml").iter("testcase")
        }


def differences(suite, failures_only):
    profiled = outcomes(suite, PROFILED)
    all_passed = all(each in ([], ["skipped"]) for each in profiled.values())
    plain = profiled if failures_only and all_passed else outcomes(suite, [])
    differing = sorted(name for name in plain | profiled if plain.get(name) != profiled.get(name))
    details = (f"\n  {name} {plain.get(name)} {profiled.get(name)}" for name in differing)
    print(f"{suite}: {len(plain)} tests", *details, flush=True)
    return differing


def parts_of(suite):
    """A whole library is run folder by folder, so that the parts can run side by side."""
    if "." in suite or suite.startswith("test_"):
        return [suite]
    top = Path(importlib.util.find_spec(suite).origin).parent
    places = [each for each in top.iterdir() if each.name != "tests"] + [*top.glob("tests/*")]
    return [
        ".".join([suite, *each.relative_to(top).with_suffix("").parts])
        for each in sorted(places)
        if each.match("test_*.py") or any(each.rglob("test_*.py"))
    ]


def cpython_modules(whole):
    if not importlib.util.find_spec("test.test_generators"):
        raise SystemExit("this Python has no test package")
    if not whole:
        return [f"test_{name}" for name in CORE_MODULES.split()]
    listing = [sys.executable, "-m", "test", "--list-tests"]
    return subprocess.check_output(listing, text=True).split()


def excused_names():
    """The rows about the slower hooks hold only if those are asked for."""
    rows = LIMITS.read_text().partition("## What a program can")[2].splitlines()
    if os.environ.get("EVERYCALL_BUILTINS") != "events":
        rows = [row for row in rows if not re.search(r"with (the profile hook|call events)\)", row)]
    names = re.findall(r"`(\w+)`", "\n".join(rows))
    return {name for name in names if "test" in name.lower() and name != "test"}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", help="CPython's test modules, or installed packages")
    parser.add_argument("--whole", action="store_true", help="all of CPython's tests")
    parser.add_argument(
        "--failures-only",
        action="store_true",
        help="run a suite without everycall only if something fails with it",
    )
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="suites to run at once")
    options = parser.parse_args()
    suites = [part for suite in options.suites for part in parts_of(suite)]
    suites = suites or cpython_modules(options.whole)
    named = excused_names()
    compare = partial(differences, failures_only=options.failures_only)
    with concurrent.futures.ThreadPoolExecutor(options.jobs) as pool:
        found = [name for names in pool.map(compare, suites) for name in names]
    if unexplained := [name for name in found if not named & set(re.findall(r"\w+", name))]:
        raise SystemExit("These differ, and the docs do not say why:\n" + "\n".join(unexplained))


if __name__ == "__main__":
    main()
