"""Runs modules of CPython's own test suite with and without everycall, and compares each result.

A test may differ only if docs/limits.md names it. Arguments replace the list of modules.
"""

import concurrent.futures
import importlib.util
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

MODULES = """
    asyncio threading generators exceptions abc asyncgen atexit builtin call class code collections
    context contextlib contextlib_async coroutines copy dataclasses decorators descr dict enum
    except_star exception_group finalization fork1 frame funcattrs functools gc genexps heapq iter
    itertools json list patma property queue raise re runpy scope set super sys_setprofile
    sys_settrace thread threading_local traceback weakref with yield_from
"""
LIMITS = Path(__file__).parents[2] / "docs" / "limits.md"


def outcomes(module, launcher):
    with tempfile.TemporaryDirectory() as folder:
        command = [
            sys.executable,
            *launcher,
            "-m",
            "test",
            "--junit-xml",
            f"{folder}/a.xml",
            module,
        ]
        result = subprocess.run(command, cwd=folder, capture_output=True, timeout=1800)
        if not os.path.exists(f"{folder}/a.xml") or bool(launcher) != os.path.exists(
            f"{folder}/a.prof"
        ):
            raise SystemExit(
                f"{module} {launcher} ended with {result.returncode}: {result.stderr[-2000:]}"
            )
        return {
            case.get("name", "(a subtest)"): [
                each.tag for each in case if each.tag in ("failure", "error", "skipped")
            ][:1]
            for case in ElementTree.parse(f"{folder}/a.xml").iter("testcase")
        }


def differences(module):
    plain, profiled = outcomes(module, []), outcomes(module, ["-m", "everycall", "-o", "a.prof"])
    differing = sorted(name for name in plain | profiled if plain.get(name) != profiled.get(name))
    print(
        f"{module}: {len(plain)} tests",
        *(f"\n  {name} {profiled.get(name)}" for name in differing),
        flush=True,
    )
    return differing


def main():
    if not importlib.util.find_spec("test.test_generators"):
        raise SystemExit("this Python has no test package")
    modules = sys.argv[1:] or [f"test_{name}" for name in MODULES.split()]
    named = set(re.findall(r"`(test_\w+)`", LIMITS.read_text()))
    with concurrent.futures.ThreadPoolExecutor(os.cpu_count()) as pool:
        found = [name for names in pool.map(differences, modules) for name in names]
    if unexplained := [name for name in found if name.rpartition(".")[2] not in named]:
        raise SystemExit("These differ, and the docs do not say why:\n" + "\n".join(unexplained))


if __name__ == "__main__":
    main()
