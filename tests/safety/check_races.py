"""Runs parallel_profilers.py under ThreadSanitizer, whose library is the first argument.

The interpreter is not instrumented, so its own locks are not seen and its own accesses seem to
race. A report counts if our code made either access, unless one is the collector's traversal, for
which the interpreter has stopped all its threads. Its allocator is not seen either, so our code
takes its memory from the C library's.
"""

import os
import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

ACCESS = re.compile(r"(?im)^  (?:previous )?(?:atomic )?(?:read|write) of size.*\n((?:    #.*\n)+)")
FOUND_RACES = 66


def is_ours(report):
    callers = [
        next((line for line in stack.splitlines() if "libtsan" not in line), "")
        for stack in ACCESS.findall(report)
    ]
    if "data race" in report and any(" recorder_traverse " in line for line in callers):
        return False
    return "data race" not in report or any(".cpython-" in line for line in callers)


def main():
    if b"__tsan_write" not in Path(find_spec("everycall._native.recorder").origin).read_bytes():
        raise SystemExit("everycall was built without ThreadSanitizer")
    program = [sys.executable, Path(__file__).with_name("parallel_profilers.py"), "8"]
    # The sanitizer needs its own places in memory, which random addresses can take.
    command = ["setarch", os.uname().machine, "-R", "env", f"LD_PRELOAD={sys.argv[1]}", *program]
    result = subprocess.run(command, capture_output=True, text=True, timeout=900)
    reports = [each for each in result.stderr.split("=" * 18) if "ThreadSanitizer:" in each]
    ours = [each for each in reports if "WARNING" in each and is_ours(each)]
    if ours or result.returncode not in (0, FOUND_RACES) or "Traceback" in result.stderr:
        raise SystemExit("".join(ours) or result.stderr)
    print("ThreadSanitizer found no race in everycall.")


if __name__ == "__main__":
    main()
