"""Runs one module of CPython's own tests with ours swapped in, and prints the outcomes as JSON."""

import json
import sys
import unittest

from test.support import script_helper

import everycall
import everycall.profile
import everycall.pstats

OURS = {
    "cProfile": "everycall",
    "profiling.tracing": "everycall",
    "profile": "everycall.profile",
    "pstats": "everycall.pstats",
}
run_python = script_helper._assert_python


def run_ours(expected_success, /, *arguments, **variables):
    return run_python(expected_success, *(OURS.get(word, word) for word in arguments), **variables)


script_helper._assert_python = run_ours
everycall.install()
sys.modules.update(profile=everycall.profile, pstats=everycall.pstats)
result = unittest.TestResult()
unittest.defaultTestLoader.loadTestsFromName(sys.argv[1]).run(result)
failed = {test.id().split()[0].split(".")[-1]: why for test, why in result.failures + result.errors}
print(json.dumps({"run": result.testsRun, "failed": failed}))
